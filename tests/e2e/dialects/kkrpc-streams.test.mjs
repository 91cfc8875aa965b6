// kkrpc's streams, frame by frame.
import assert from "node:assert/strict";
import { test } from "node:test";
import { request, streamMarker } from "../peers/kkrpc.mjs";
import { connectClient } from "../support/ends.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { collectUntilFault, range } from "../support/streams.mjs";
import { inTime } from "../support/wait.mjs";

async function start(t, config) {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], config);
  return { gateway, worker: workers.kkrpc };
}

/** A caller that holds the worker's stream "theirs" under the id `sid`. */
async function openStream(t, config) {
  const { gateway, worker } = await start(t, config);
  const caller = await gateway.wire(t, "/kkrpc");
  caller.send(request("open", "kkrpc.m"));
  await answer(worker, { v: streamMarker("theirs") });
  return { gateway, worker, caller, sid: (await caller.next()).v.id };
}

const control = (sid, op, rest) => ({ t: "sq", id: op, sid, op, ...rest });
const item = (v) => ({ t: "sr", id: "item", sid: "theirs", d: false, v });

test("credit adds up, and passes to the producer", async (t) => {
  const { worker, caller, sid } = await openStream(t);
  caller.sendAll(control(sid, "pull", { n: 1 }), control(sid, "pull", { n: 1 }));
  for (let credit = 0; credit < 2;) credit += (await worker.next()).n;
  worker.sendAll(item(0), item(1));
  assert.deepEqual([(await caller.next()).v, (await caller.next()).v], [0, 1]);
  assert.equal((await caller.ask(request("marker", "unrouted"))).id, "marker");
});

for (const op of ["return", "throw"]) {
  test(`${op} is answered under its own id, and stops the producer`, async (t) => {
    const { gateway, worker, caller, sid } = await openStream(t);
    const response = await caller.ask(control(sid, op));
    assert.deepEqual([response.t, response.id, response.sid], ["sr", op, sid]);
    const told = await worker.next();
    assert.equal(told.sid, "theirs");
    assert.match(told.op, /^(return|throw)$/);
    // Items that were already on their way do no harm.
    worker.send(item("late"));
    await gateway.holdsNothing();
  });
}

test("no caller can pull another's stream, and a bad pull harms nobody", async (t) => {
  const { gateway, worker, caller, sid } = await openStream(t);
  const stranger = await gateway.wire(t, "/kkrpc");
  stranger.sendAll(control(sid, "pull", { n: 1 }), control("theirs", "return"), request("marker", "unrouted"));
  await stranger.nextWhere(({ id }) => id === "marker");
  caller.send(control(sid, "pull", { n: 1e300 }));
  assert.equal((await worker.next()).op, "pull");
  worker.send(item("yours"));
  assert.equal((await caller.next()).v, "yours");
});

test("Item before handle: handle, item and end in one write arrive in that order", async (t) => {
  const { gateway, worker } = await start(t, { routes: [{ match: "m", upstream: "kkrpc", stream: "server" }] });
  const caller = await gateway.wire(t, "/xidl");
  caller.send({ jsonrpc: "2.0", id: 1, method: "m", params: {} });
  const { id } = await worker.next();
  const records = [
    { t: "r", id, v: streamMarker("theirs") },
    item("only"),
    { t: "sr", id: "end", sid: "theirs", d: true },
  ];
  worker.socket.write(records.map((record) => `${JSON.stringify(record)}\n`).join(""));
  assert.equal((await caller.next()).id, 1);
  assert.equal((await caller.next()).params.data, "only");
  assert.equal((await caller.next()).params.kind, "complete");
});

test("Slow reader: a worker that ignores credit fails its own stream, and serves on", async (t) => {
  const { gateway, worker, caller, sid } = await openStream(t, {
    limits: { send_buffer: "1MiB", message_size: "1MiB" },
  });
  worker.sendAll(...range(300).map(() => item("x".repeat(2 ** 16))));
  const [response] = await Promise.all([
    gateway.call("kkrpc.other"),
    worker.nextWhere(({ t }) => t === "q").then(({ id }) => worker.send({ t: "r", id, v: 1 })),
  ]);
  assert.equal(response.result, 1);
  caller.send(control(sid, "pull", { n: 1000 }));
  assert.ok((await caller.nextWhere(({ d }) => d !== false)).e);
});

test("an item that the reader's dialect cannot express fails the stream, and cancels its producer", async (t) => {
  const { gateway, worker } = await start(t, { routes: [{ match: "count", upstream: "kkrpc", stream: "server" }] });
  const outcome = collectUntilFault((await connectClient(t, gateway, "jsonrpc")).call("count"));
  await answer(worker, { v: streamMarker("theirs") });
  await worker.next();
  worker.sendAll(item(1), item({ __kkrpc_ref__: true, id: "object", kind: "object" }));
  const { received, fault } = await inTime("the fault", outcome);
  assert.deepEqual([received, fault.code], [[1], -32014]);
  await worker.nextWhere(({ op }) => op === "return" || op === "throw");
});

test("a stream that comes after the timeout is cancelled", async (t) => {
  const { gateway, worker } = await start(t, { upstreams: { kkrpc: { timeout: "200ms" } } });
  assert.equal((await gateway.call("kkrpc.m")).error.code, -32011);
  await answer(worker, { v: streamMarker("theirs") });
  assert.equal((await worker.next()).op, "return");
});
