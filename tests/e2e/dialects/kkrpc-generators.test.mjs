// What a generator has besides its items: a return value, and a consumer's `return` and `throw`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { request, streamMarker } from "../peers/kkrpc.mjs";
import { request as fetchText } from "../support/http.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const { gateway, workers } = await servePuppets(thisFile, ["kkrpc"]);
const worker = workers.kkrpc;
const step = (id, rest) => ({ t: "sr", id, sid: "theirs", ...rest });
const reference = (id) => ({ __kkrpc_ref__: true, id, kind: "object" });

/** Pulls for an earlier stream may still be unread. */
async function answerWithStream() {
  const { id } = await worker.nextWhere(({ t }) => t === "q");
  worker.send({ t: "r", id, v: streamMarker("theirs") });
}

async function openStream(t) {
  const caller = await gateway.wire(t, "/kkrpc");
  caller.send(request("open", "kkrpc.m"));
  await answerWithStream();
  const sid = (await caller.next()).v.id;
  return { caller, sid, control: (op, rest) => caller.send({ t: "sq", id: op, sid, op, ...rest }) };
}

test("the return value follows the items", async (t) => {
  const { caller, control } = await openStream(t);
  control("pull", { n: 8 });
  await worker.next();
  worker.sendAll(step("a", { d: false, v: 1 }), step("b", { d: true, v: { total: 1 } }));
  assert.equal((await caller.next()).v, 1);
  const { d, v } = await caller.next();
  assert.deepEqual([d, v], [true, { total: 1 }]);
  await gateway.holdsNothing();
});

test("the return value is no item, but an event stream ends with it", async () => {
  for (const [accept, expected] of [
    ["application/json", /"result":\[1\]/],
    ["text/event-stream", /data: 1\n\nevent: end\ndata: "total"\n\n$/],
  ]) {
    const headers = { accept, "content-type": "application/json" };
    const response = fetchText(`${gateway.url}/rpc/kkrpc.m`, { method: "POST", headers, body: "{}" });
    await answerWithStream();
    await worker.next();
    worker.sendAll(step("a", { d: false, v: 1 }), step("b", { d: true, v: "total" }));
    assert.match((await response).text, expected);
  }
  await gateway.holdsNothing();
});

for (const [op, reaction] of [
  ["return", { d: true, v: "cleaned up" }],
  ["throw", { d: true, v: "caught" }],
  ["throw", { e: { n: "Error", m: "not caught" } }],
]) {
  test(`${op} reaches the producer with its value, and is answered with ${JSON.stringify(reaction)}`, async (t) => {
    const { caller, sid, control } = await openStream(t);
    control(op, { v: { why: "enough" } });
    const told = await worker.next();
    assert.deepEqual([told.sid, told.op, told.v], ["theirs", op, { why: "enough" }]);
    worker.send(step(told.id, reaction));
    assert.deepEqual(await caller.next(), { t: "sr", id: op, sid, ...reaction });
    await gateway.holdsNothing();
  });
}

test("a producer that catches a throw and goes on is then ended", async (t) => {
  const { caller, control } = await openStream(t);
  control("throw", { v: "stop" });
  worker.send(step((await worker.next()).id, { d: false, v: "recovered" }));
  assert.equal((await caller.next()).v, "recovered");
  assert.equal((await worker.next()).op, "return");
  await gateway.holdsNothing();
});

test("a reference in an error that comes after the stream's end is released", async (t) => {
  const { control } = await openStream(t);
  control("return");
  worker.send(step((await worker.next()).id, { e: { n: "Error", m: "late", undo: reference("late") } }));
  assert.deepEqual((await worker.next()).p, ["late", "release"]);
  await gateway.holdsNothing();
});
