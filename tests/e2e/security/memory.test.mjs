// limits.memory: what counts toward it, and who gives way.
import assert from "node:assert/strict";
import { test } from "node:test";
import { push } from "../support/capnweb-frames.mjs";
import { serve } from "../support/gateway.mjs";
import { rawConnection } from "../support/http.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { ask, boundUrls, socketWire } from "../support/sockets.mjs";
import { eventually } from "../support/wait.mjs";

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
