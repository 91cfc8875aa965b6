// Callers that are made to wait: at calls_per_connection, behind a slow worker, and on a slow stdout.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { connectClient, stdioWorker } from "../support/ends.mjs";
import { BINARY, serveByName } from "../support/gateway.mjs";
import { answer, puppet, servePuppets } from "../support/puppet.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { range } from "../support/streams.mjs";
import { eventually, inTime, plateau } from "../support/wait.mjs";

const request = (id, method, ...params) => ({ jsonrpc: "2.0", id, method, params });
const one = { calls_per_connection: 1 };
const pending = (gateway, count) =>
  eventually(`${count} calls are pending`, async () => (await gateway.gauges()).calls_pending === count);

for (const dialect of ["jsonrpc", "kkrpc", "capnweb"]) {
  test(`${dialect}: a WebSocket's burst past calls_per_connection runs whole`, async (t) => {
    const gateway = await serveByName(t, { upstreams: { k: stdioWorker("kkrpc") }, limits: { calls_per_connection: 20 } });
    const { call } = await connectClient(t, gateway, dialect);
    const values = range(dialect === "capnweb" ? 500 : 2500);
    assert.deepEqual(await inTime("the results", Promise.all(values.map((value) => call("k.echo", [value])))), values);
  });
}

test("a waiting caller can cancel a waiting call and a running one", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits: one });
  const wire = await gateway.wire(t, "/jsonrpc");
  const cancel = (id) => ({ jsonrpc: "2.0", method: "$/cancelRequest", params: { id } });
  wire.sendAll(request(1, "jsonrpc.first"), request(2, "jsonrpc.second"), request(3, "jsonrpc.third"));
  const first = await workers.jsonrpc.next();
  const { id, error } = await wire.ask(cancel(2));
  assert.deepEqual([id, error.code], [2, -32800]);
  wire.send(cancel(1));
  assert.deepEqual(await workers.jsonrpc.next(), cancel(first.id));
  assert.equal((await answer(workers.jsonrpc, { result: 3 })).method, "third");
  assert.equal((await wire.next()).result, 3);
});

test("a waiting caller's reply to its worker is read", async (t) => {
  const child = await puppet(t);
  const upstreams = { w: { dialect: "jsonrpc", command: child.command, session: "per-client" } };
  const gateway = await serveByName(t, { upstreams, limits: one });
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.sendAll(request(1, "w.first"), request(2, "w.second"));
  const worker = await child.started();
  const first = await worker.next();
  worker.send(request("q", "confirm"));
  await answer(wire, { result: "yes" });
  assert.equal((await worker.next()).result, "yes");
  worker.send({ jsonrpc: "2.0", id: first.id, result: 1 });
  assert.equal((await answer(worker, { result: 2 })).method, "second");
});

test("a caller that holds a callback is refused once its queue is full", async (t) => {
  const routes = [{ match: "watch", upstream: "kkrpc", callback: 0 }];
  const { gateway } = await servePuppets(t, ["kkrpc"], { routes, limits: { ...one, batch: 5 } });
  const wire = await gateway.wire(t, "/kkrpc");
  const callback = { __kkrpc_next_arg__: "callback", id: "c" };
  wire.send({ t: "q", id: "first", op: "call", p: ["watch"], a: [callback] });
  for (const index of range(1006)) wire.send({ t: "q", id: `${index}`, op: "call", p: ["kkrpc", "m"], a: [] });
  const { id, e } = await wire.next();
  assert.equal(id, "1005");
  assert.match(e.m, /calls_per_connection/);
});

test("waiting notifications are delivered though their sender leaves", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits: one });
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.sendAll(request(1, "jsonrpc.first"), request(2, "jsonrpc.second"), request(undefined, "jsonrpc.note"));
  await pending(gateway, 3);
  wire.socket.close();
  assert.deepEqual([(await workers.jsonrpc.next()).method, (await workers.jsonrpc.next()).method], ["first", "note"]);
});

test("a drain starts no waiting call", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits: { ...one, drain_timeout: "10m" } });
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.sendAll(request(1, "jsonrpc.first"), request(2, "jsonrpc.second"));
  await pending(gateway, 2);
  const stopped = gateway.stop();
  assert.match((await wire.next()).error.message, /not started/);
  await answer(workers.jsonrpc, { result: "kept" });
  assert.equal((await wire.next()).result, "kept");
  await stopped;
});

/** Posts notifications to a worker that does not read, until one has to wait. */
async function fillWorker(t) {
  const upstreams = { jsonrpc: { timeout: "10m" } };
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { upstreams, limits: { send_buffer: "1MiB" } });
  const worker = workers.jsonrpc;
  worker.socket.pause();
  const responses = range(8).map(() => gateway.post("/jsonrpc", request(undefined, "jsonrpc.note", "x".repeat(600_000))));
  let answered = 0;
  for (const response of responses) response.then(() => answered++);
  await eventually("each is answered or waits", async () => {
    const before = answered;
    const waiting = (await gateway.gauges()).calls_pending;
    return waiting > 0 && before + waiting === responses.length;
  });
  return { gateway, worker, statuses: Promise.all(responses).then((all) => all.map(({ status }) => status)) };
}

test("an HTTP notification is acknowledged once a slow worker has room for it", async (t) => {
  const { worker, statuses } = await fillWorker(t);
  worker.socket.resume();
  for (const status of await statuses) assert.deepEqual([status, (await worker.next()).method], [204, "note"]);
});

test("an HTTP notification that is dropped while it waits gets 503", async (t) => {
  const { gateway, worker, statuses } = await fillWorker(t);
  for (const { pid } of gateway.descendants()) process.kill(pid, "SIGKILL");
  const refused = (await statuses).filter((status) => status === 503).length;
  worker.socket.destroy();
  assert.ok(refused > 0);
  // Those that were acknowledged, but were still in the send queue, count too.
  assert.ok((await gateway.counter("notifications_dropped_total")) >= refused);
});

test("an HTTP notification past a rate limit gets 429", async (t) => {
  const routes = [{ match: "note", upstream: "jsonrpc", rate_limit: "1/h" }];
  const { gateway } = await servePuppets(t, ["jsonrpc"], { routes });
  assert.equal((await gateway.post("/jsonrpc", request(undefined, "note"))).status, 204);
  const refusal = await gateway.post("/jsonrpc", request(undefined, "note"));
  assert.equal(refusal.status, 429);
  assert.match(refusal.text, /dropped: .*rate/);
});

test("stdin is not read while stdout is behind, and nothing is lost", async (t) => {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  const config = {
    listeners: [{ url: "stdio:", dialect: "jsonrpc" }],
    upstreams: { k: stdioWorker("kkrpc") },
    routes: [{ match: "*", upstream: "k" }],
    limits: { send_buffer: "1MiB", message_size: "1MiB", calls_per_connection: 4 },
  };
  writeFileSync(file, JSON.stringify(config));
  const child = spawn(BINARY, ["serve", "-c", file], { stdio: ["pipe", "pipe", "ignore"] });
  defer(t, () => child.kill("SIGKILL"));
  const ended = once(child, "exit");
  const ids = range(150);
  let taken = 0;
  const feeding = (async () => {
    for (const id of ids) {
      await new Promise((done) => child.stdin.write(`${JSON.stringify(request(id, "echo", "x".repeat(100_000)))}\n`, done));
      taken++;
    }
    child.stdin.end();
  })();
  await inTime("the first answer", once(child.stdout, "readable"));
  const roundTrip = () => new Promise((done) => setTimeout(done, 50));
  await plateau("stdin stops being read", { read: () => taken, roundTrip, bound: 100 });
  const output = await inTime("the answers", text(child.stdout));
  assert.deepEqual(output.trim().split("\n").map((line) => JSON.parse(line).result.length), ids.map(() => 100_000));
  await feeding;
  assert.deepEqual(await inTime("the exit", ended), [0, null]);
});
