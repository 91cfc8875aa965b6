// limits.memory: what counts toward it, and who gives way.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { push } from "../support/capnweb-frames.mjs";
import { serve } from "../support/gateway.mjs";
import { listen, rawConnection } from "../support/http.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { ask, boundUrls, socketWire } from "../support/sockets.mjs";
import { eventually, Inbox } from "../support/wait.mjs";

const MIB = 1024 * 1024;
const text = (mebibytes) => "x".repeat(mebibytes * MIB);
const held = async (gateway) => (await gateway.gauges()).memory_held_bytes;
const holds = (gateway, mebibytes) =>
  eventually(`${mebibytes} MiB are held`, async () => Math.round((await held(gateway)) / MIB) === mebibytes);

/** Answers `text(n)` with n MiB, and any other call with the length of its first param. */
const WORKER = `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, method, params } = JSON.parse(line);
  const result = method === "text" ? "x".repeat(params[0] * 2 ** 20) : params[0].length;
  console.log(JSON.stringify({ jsonrpc: "2.0", id, result }));
});`;

function serveWithin(scope, memory, rest) {
  return serve(scope, {
    listeners: [{ url: "tcp://127.0.0.1:0", dialect: "jsonrpc" }],
    upstreams: { w: { dialect: "jsonrpc", command: [process.execPath, "-e", WORKER], timeout: "5m" } },
    routes: [{ match: "*", upstream: "w" }],
    limits: { memory, request_timeout: "5m" },
    ...rest,
  });
}

const START = '{"jsonrpc":"2.0","id":1,"method":"length","params":["';

/** Each sends all but the end of a call, which `finish` sends. */
const UPLOADS = {
  async http(scope, gateway, mebibytes) {
    const { socket, head, receives } = await rawConnection(scope, gateway.url);
    socket.write(head("/jsonrpc", `Content-Length: ${START.length + mebibytes * MIB + 3}`) + START + text(mebibytes));
    const reply = async () => JSON.parse((await receives(/\r\n\r\n\{.*\}/)).match(/\{.*\}/)[0]);
    return { reply, finish: () => socket.write('"]}') };
  },
  async tcp(scope, gateway, mebibytes) {
    const wire = await socketWire(scope, (await boundUrls(gateway, "tcp"))[0]);
    wire.socket.write(START + text(mebibytes));
    return { reply: () => wire.next(), finish: () => wire.socket.write('"]}\n') };
  },
  async websocket(scope, gateway, mebibytes) {
    const wire = await gateway.wire(scope, "/jsonrpc");
    wire.socket.send(START + text(mebibytes), { fin: false });
    return { reply: () => wire.next(), finish: () => wire.socket.send('"]}') };
  },
};

for (const [transport, upload] of Object.entries(UPLOADS)) {
  test(`the largest stalled upload over ${transport} is refused, on any thread, and the others go on`, async (t) => {
    const gateway = await serveWithin(t, "8MiB", { threads: 2 });
    const largest = await upload(t, gateway, 7);
    await holds(gateway, 7);
    const smaller = await upload(t, gateway, 2);
    const { error } = await largest.reply();
    assert.equal(error.code, -32012);
    assert.match(error.message, /limits\.memory \(8MiB\)/);
    await holds(gateway, 2);
    assert.equal((await gateway.call("length", ["abc"])).result, 3);
    smaller.finish();
    assert.equal((await smaller.reply()).result, 2 * MIB);
    await holds(gateway, 0);
    assert.match((await gateway.get("/metrics")).text, /^rpcgate_memory_evictions_total 1$/m);
    assert.equal((await gateway.gauges()).memory_limit_bytes, 8 * MIB);
  });
}

test("near the limit, a large upload still ends, and so do small calls", async (t) => {
  const gateway = await serveWithin(t, "16MiB");
  await UPLOADS.tcp(t, gateway, 13);
  await holds(gateway, 13);
  assert.equal((await gateway.call("length", [text(1)])).result, MIB);
  assert.equal((await gateway.call("length", ["abc"])).result, 3);
  await holds(gateway, 13);
});

test("results that a caller has not released count against it, and not against the worker", async (t) => {
  const gateway = await serveWithin(t, "8MiB");
  const wire = await gateway.wire(t, "/capnweb");
  for (let count = 1; count <= 2; count++) {
    wire.send(push("text", 3));
    await holds(gateway, 3 * count);
  }
  wire.send(push("text", 3));
  assert.match(await wire.nextText(), /^\["abort",.*limits\.memory/);
  await wire.closes();
  await holds(gateway, 0);
  assert.equal((await gateway.call("length", ["abc"])).result, 3);
  assert.doesNotMatch((await gateway.get("/metrics")).text, /restarts_total\S* [1-9]/);
});

test("a caller that leaves its answers unread is dropped", async (t) => {
  const gateway = await serveWithin(t, "8MiB");
  const wire = await socketWire(t, (await boundUrls(gateway, "tcp"))[0]);
  wire.socket.pause();
  for (let id = 0; id < 28; id++) wire.send({ ...ask("text", 1), id });
  await gateway.logs(/caller .*disconnected: limits\.memory/);
  await holds(gateway, 0);
  assert.equal((await gateway.call("length", ["abc"])).result, 3);
});

const REQUESTS = {
  "/jsonrpc": (value) => ask("jsonrpc.m", value),
  "/kkrpc": (value) => ({ t: "q", id: "a", op: "call", p: ["jsonrpc", "m"], a: [value] }),
  "/capnweb": (value) => ["push", ["pipeline", 0, ["jsonrpc", "m"], [value]]],
};

for (const [path, request] of Object.entries(REQUESTS)) {
  test(`a request from ${path} is freed once it is forwarded`, async (t) => {
    const { gateway, workers } = await servePuppets(t, ["jsonrpc"]);
    const wire = await gateway.wire(t, path);
    wire.send(request(text(2)));
    assert.equal((await workers.jsonrpc.next()).params[0].length, 2 * MIB);
    await holds(gateway, 0);
    assert.equal((await gateway.gauges()).calls_pending, 1);
  });
}

/** An HTTP upstream. Each request arrives, read to its end, as a function that answers it. */
async function serveHttpUpstream(scope, route) {
  const requests = new Inbox("a request");
  const server = http.createServer(async (request, response) => {
    const { id, params } = JSON.parse(Buffer.concat(await request.toArray()));
    requests.put(() => response.end(JSON.stringify({ jsonrpc: "2.0", id, result: params[0].length })));
  });
  const url = `http://127.0.0.1:${(await listen(scope, server)).port}/`;
  const gateway = await serveWithin(scope, "8MiB", {
    upstreams: { w: { dialect: "jsonrpc", url, timeout: "5m" } },
    routes: [{ match: "*", upstream: "w", ...route }],
  });
  return { gateway, requests };
}

test("a request to an HTTP upstream is freed once it is written on a new connection", async (t) => {
  const { gateway, requests } = await serveHttpUpstream(t);
  const reply = gateway.call("length", [text(3)]);
  const answer = await requests.take();
  await holds(gateway, 0);
  answer();
  assert.equal((await reply).result, 3 * MIB);
});

test("an idempotent route keeps one copy of a request, which counts against its caller", async (t) => {
  const { gateway, requests } = await serveHttpUpstream(t, { idempotent: true });
  const reply = gateway.call("length", [text(3.75)]);
  await requests.take();
  await holds(gateway, 4);
  await UPLOADS.tcp(t, gateway, 3);
  await holds(gateway, 7);
  await UPLOADS.http(t, gateway, 2);
  assert.match((await reply).error.message, /limits\.memory/);
  await holds(gateway, 5);
});

test("what a per-client child has yet to read counts against its caller", async (t) => {
  const w = { dialect: "jsonrpc", command: ["sleep", "600"], timeout: "5m", session: "per-client" };
  const gateway = await serveWithin(t, "16MiB", { upstreams: { w } });
  const reply = gateway.call("length", [text(7.25)]);
  await eventually("the call has started", async () => (await gateway.gauges()).calls_pending === 1);
  for (const mebibytes of [4, 4, 4]) await UPLOADS.tcp(t, gateway, mebibytes);
  assert.match((await reply).error.message, /limits\.memory/);
});

test("a call that waits for a slow worker counts against its caller", async (t) => {
  const limits = { memory: "16MiB", send_buffer: "1MiB", request_timeout: "5m" };
  const gate = join(scratchFolder(t), "gate");
  const script = 'until [ -e "$0" ]; do sleep 0.05; done; exec "$1" -e "$2"';
  const w = { dialect: "jsonrpc", command: ["sh", "-c", script, gate, process.execPath, WORKER], timeout: "5m" };
  const gateway = await serveWithin(t, limits.memory, { upstreams: { w }, limits });
  const pending = (count) =>
    eventually(`${count} calls are pending`, async () => (await gateway.gauges()).calls_pending === count);
  const first = gateway.call("length", [text(3)]);
  await pending(1);
  const reply = gateway.call("length", [text(8)]);
  await pending(2);
  for (const mebibytes of [4, 4]) await UPLOADS.tcp(t, gateway, mebibytes);
  assert.match((await reply).error.message, /limits\.memory/);
  writeFileSync(gate, "");
  assert.equal((await first).result, 3 * MIB);
});

test("the references that a caller holds count, until it releases them", async (t) => {
  const gateway = await serveWithin(t, "8MiB");
  const wire = await gateway.wire(t, "/capnweb");
  const count = 2000;
  for (let id = 1; id <= count; id++) wire.send(["push", null]);
  await eventually("all are held", async () => (await gateway.gauges()).references_held === count);
  assert.ok((await held(gateway)) >= count * 512);
  for (let id = 1; id <= count; id++) wire.send(["release", id, 1]);
  await eventually("none is held", async () => (await held(gateway)) < 512);
});

/** It reports its process id, and takes 150 MB for `grow`. */
const GROWING_WORKER = `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, method } = JSON.parse(line);
  if (method === "grow") globalThis.held = Buffer.alloc(150e6, 1);
  console.log(JSON.stringify({ jsonrpc: "2.0", id, result: process.pid }));
});`;

for (const onLoss of ["reconnect", "close"]) {
  test(`a per-client child past max_memory is lost to its caller alone, with on_loss: ${onLoss}`, async (t) => {
    const command = [process.execPath, "-e", GROWING_WORKER];
    const w = { dialect: "jsonrpc", command, session: "per-client", max_memory: "128MiB", on_loss: onLoss };
    const gateway = await serveWithin(t, "8MiB", { upstreams: { w } });
    const pidAfter = async (wire, method) => {
      wire.send(ask(method));
      return (await wire.next()).result;
    };
    const [greedy, modest] = [await gateway.wire(t, "/jsonrpc"), await gateway.wire(t, "/jsonrpc")];
    const modestPid = await pidAfter(modest, "pid");
    const greedyPid = await pidAfter(greedy, "grow");
    await gateway.logs(/the state of caller .* was lost: .*more than its max_memory \(128MiB\)/);
    if (onLoss === "close") {
      await greedy.closes();
    } else {
      const fresh = await pidAfter(greedy, "pid");
      assert.ok(fresh > 0 && fresh !== greedyPid);
    }
    assert.equal(await pidAfter(modest, "pid"), modestPid);
  });
}
