// `$/cancelRequest` and `notifications/cancelled`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { serve } from "../support/gateway.mjs";
import { answer, puppet, servePuppets } from "../support/puppet.mjs";

const request = (id, method, params = []) => ({ jsonrpc: "2.0", id, method, params });
const notification = (method, params = []) => ({ jsonrpc: "2.0", method, params });
const result = (id, value) => ({ jsonrpc: "2.0", id, result: value });
const lsp = (id) => notification("$/cancelRequest", { id });
const mcp = (requestId) => notification("notifications/cancelled", { requestId, reason: "bored" });

async function stage(t, keys, config) {
  const child = await puppet(t);
  const gateway = await serve(t, {
    upstreams: { w: { dialect: "jsonrpc", command: child.command, ...keys } },
    routes: [{ match: "slow", upstream: "w" }],
    ...config,
  });
  return { gateway, child, caller: await gateway.wire(t, "/jsonrpc") };
}

for (const cancel of [lsp, mcp]) {
  const { method } = cancel();

  test(`${method} names the sender's own call, and the worker's answer to it comes back`, async (t) => {
    const { gateway, child, caller } = await stage(t);
    const [worker, other] = [await child.started(), await gateway.wire(t, "/jsonrpc")];
    other.send(request("theirs", "slow"));
    const theirs = await worker.next();
    caller.sendAll(cancel(theirs.id), cancel("theirs"), request(theirs.id, "slow"), cancel(`${theirs.id}`));
    const mine = await worker.next();
    assert.equal(mine.method, "slow");
    assert.deepEqual(await (caller.send(cancel(theirs.id)), worker.next()), cancel(mine.id));
    assert.equal(await gateway.counter("notifications_dropped_total"), 3);
    worker.sendAll(result(mine.id, "partial"), result(theirs.id, "whole"));
    assert.deepEqual(await caller.next(), result(theirs.id, "partial"));
    assert.deepEqual(await other.next(), result("theirs", "whole"));
  });

  test(`${method} frees the call's place, though the worker never answers`, async (t) => {
    const { gateway, child, caller } = await stage(t, {}, { limits: { calls_per_connection: 1 } });
    const worker = await child.started();
    caller.send(request(1, "slow"));
    const { id } = await worker.next();
    caller.send(cancel(1));
    assert.deepEqual(await worker.next(), cancel(id));
    await gateway.holdsNothing();
    caller.send(request(2, "slow"));
    await answer(worker, { result: "next" });
    assert.deepEqual(await caller.next(), result(2, "next"));
  });
}

test("where no answer comes, LSP's cancelled call gets -32800, and MCP's gets nothing", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"]);
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.sendAll(request(1, "kkrpc.slow"), request(2, "kkrpc.slow"), mcp(1), lsp(2));
  const { id, error } = await caller.next();
  assert.deepEqual([id, error.code], [2, -32800]);
  caller.send(request(3, "kkrpc.last"));
  const paths = [await workers.kkrpc.next(), await workers.kkrpc.next(), await answer(workers.kkrpc, { v: 3 })];
  assert.equal(paths.map(({ p }) => p).join(), "slow,slow,last");
  assert.deepEqual(await caller.next(), result(3, 3));
});

test("a cancellation goes to the instance that has the call", async (t) => {
  const { gateway, child, caller } = await stage(t, { instances: 2 });
  const workers = [await child.started(), await child.started()];
  await gateway.ready();
  caller.sendAll(request("a", "slow", ["a"]), request("b", "slow", ["b"]));
  const calls = [await workers[0].next(), await workers[1].next()];
  for (const index of [1, 0]) {
    caller.send(mcp(calls[index].params[0]));
    assert.deepEqual(await workers[index].next(), mcp(calls[index].id));
  }
});

test("a rewrite is no way to cancel another caller's call", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"]);
  const [caller, other] = [await gateway.wire(t, "/jsonrpc"), await gateway.wire(t, "/jsonrpc")];
  caller.send(request("mine", "jsonrpc.slow"));
  const { id } = await workers.jsonrpc.next();
  assert.equal((await other.ask(request("ask", "jsonrpc.$/cancelRequest", { id }))).error.code, -32602);
  caller.send(notification("jsonrpc.$/cancelRequest", { id: "mine", _ctx: "forged" }));
  assert.deepEqual(await workers.jsonrpc.next(), lsp(id));
});

test("a batch leaves with -32800 for its cancelled call", async (t) => {
  const { gateway } = await stage(t);
  const [{ id, error }] = (await gateway.post("/jsonrpc", [request(1, "slow"), mcp(1)])).json;
  assert.deepEqual([id, error.code], [1, -32800]);
});

test("a caller and its own child cancel in both directions, under ids that were not kept", async (t) => {
  const { gateway, child, caller } = await stage(t, { session: "per-client" });
  caller.send(request(1.5, "slow"));
  const worker = await child.started();
  const { id } = await worker.next();
  worker.send(request(2.5, "confirm"));
  const question = await caller.next();
  assert.deepEqual([id, question.id], [1, 1]);
  worker.send(mcp(2.5));
  assert.deepEqual(await caller.next(), mcp(1));
  caller.send(mcp(1.5));
  assert.deepEqual(await worker.next(), mcp(1));
  await gateway.holdsNothing();
});
