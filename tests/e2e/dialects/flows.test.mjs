// Kotlin flows over JSON-RPC and xRPC, frame by frame.
import assert from "node:assert/strict";
import { test } from "node:test";
import { streamRoutes } from "../support/api.mjs";
import { CANCEL, COMPLETE, NEXT } from "../peers/flows.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { collect, collectUntilFault, range } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const gateway = await serveByName(thisFile, {
  upstreams: { k: withFeatures(stdioWorker("kkrpc")) },
  routes: streamRoutes("k"),
});

const request = (id, method, params) => ({ jsonrpc: "2.0", id, method, params });
const outcomeOf = ({ result, error }) => error?.code ?? result;

for (const path of ["/jsonrpc", "/rpc"]) {
  async function openFlow(t, method, params) {
    const wire = await gateway.wire(t, path);
    return { wire, flow: (await wire.ask(request("open", method, params))).result };
  }

  test(`${path}: overlapping pulls are answered in order, and -32001 ends the flow`, async (t) => {
    const { wire, flow } = await openFlow(t, "k.count", { length: 3 });
    wire.sendAll(...range(4).map((id) => request(id, NEXT, [flow])));
    for (const [id, outcome] of [0, 1, 2, COMPLETE].entries()) {
      const response = await wire.next();
      assert.deepEqual([response.id, outcomeOf(response)], [id, outcome]);
    }
    await gateway.holdsNothing();
  });

  test(`${path}: a flow's id may be the one member of an object`, async (t) => {
    const { wire, flow } = await openFlow(t, "k.count", { length: 1 });
    assert.equal((await wire.ask(request(1, NEXT, { flowId: flow }))).result, 0);
  });

  test(`${path}: a flow that nobody pulls stays cold, and cancelFlow reaches its producer`, async (t) => {
    const { wire, flow } = await openFlow(t, "k.ticks", { key: t.name, size: 0 });
    const state = async () => (await gateway.call("k.stateOf", [t.name])).result;
    assert.deepEqual(await state(), { produced: 0, cancelled: false });
    assert.equal((await wire.ask(request(1, CANCEL, [flow]))).error, undefined);
    await eventually("the producer is cancelled", async () => (await state()).cancelled);
  });

  test(`${path}: cancelFlow answers the pulls that wait`, async (t) => {
    const { wire, flow } = await openFlow(t, "k.silent", { key: t.name });
    assert.equal((await wire.ask(request(1, NEXT, [flow]))).result, "first");
    wire.sendAll(request(2, NEXT, [flow]), request(3, CANCEL, [flow]));
    const responses = [await wire.next(), await wire.next()].sort((a, b) => a.id - b.id);
    assert.deepEqual(
      responses.map((response) => [response.id, "error" in response]),
      [
        [2, true],
        [3, false],
      ],
    );
  });

  test(`${path}: Failure as success: a stream that fails with -32001 is reported as -32000`, async (t) => {
    const { wire, flow } = await openFlow(t, "k.failAfter", { length: 0, code: COMPLETE });
    assert.equal(outcomeOf(await wire.ask(request(1, NEXT, [flow]))), -32000);
  });

  test(`${path}: no caller can pull or cancel another's flow`, async (t) => {
    const { wire, flow } = await openFlow(t, "k.count", { length: 1 });
    const stranger = await gateway.wire(t, path);
    assert.ok((await stranger.ask(request(1, NEXT, [flow]))).error);
    await stranger.ask(request(2, CANCEL, [flow]));
    assert.equal((await wire.ask(request(1, NEXT, [flow]))).result, 0);
  });

  test(`${path}: an argument that is no flow id is -32602`, async (t) => {
    const wire = await gateway.wire(t, path);
    assert.equal(outcomeOf(await wire.ask(request(1, "k.gather", { items: { not: "an id" } }))), -32602);
  });
}

test("Item before handle: a batch gives the flow's id before any item is asked for", async (t) => {
  const wire = await gateway.wire(t, "/jsonrpc");
  const [{ result: flow }] = await wire.ask([request(1, "k.count", [1])]);
  const responses = await wire.ask([request(2, NEXT, [flow]), request(3, NEXT, [flow])]);
  assert.deepEqual(responses.sort((a, b) => a.id - b.id).map(outcomeOf), [0, COMPLETE]);
});

async function flowUpstream(t, route) {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { routes: [{ upstream: "jsonrpc", ...route }] });
  return { gateway, worker: workers.jsonrpc, ...(await connectClient(t, gateway, "kkrpc")) };
}

test("an upstream's flow is pulled only once its reader starts, and then ahead of it", async (t) => {
  const { gateway, worker, call } = await flowUpstream(t, { match: "numbers", stream: "server" });
  const [items] = await Promise.all([call("numbers"), answer(worker, { result: 42 })]);
  const [, { method }] = await Promise.all([gateway.call("jsonrpc.marker"), answer(worker, { result: null })]);
  assert.equal(method, "marker");

  const received = collect(items);
  const [first, second] = [await worker.next(), await worker.next()];
  assert.deepEqual([first.method, first.params, second.method], [NEXT, [42], NEXT]);
  // Answers to overlapping pulls may come in any order.
  worker.sendAll({ jsonrpc: "2.0", id: second.id, result: "b" }, { jsonrpc: "2.0", id: first.id, result: "a" });
  await answer(worker, { error: { code: COMPLETE, message: "complete" } });
  assert.deepEqual(await inTime("the items", received), ["a", "b"]);
});

test("Failure as success: any other error from a flow is a fault", async (t) => {
  const { worker, call } = await flowUpstream(t, { match: "numbers", stream: "server" });
  const outcome = collectUntilFault(call("numbers"));
  await answer(worker, { result: 42 });
  await answer(worker, { error: { code: -32002, message: "gone" } });
  assert.equal((await inTime("the fault", outcome)).fault.code, -32002);
});

test("a flow that comes after the timeout is cancelled", async (t) => {
  const { worker, call } = await flowUpstream(t, { match: "numbers", stream: "server", timeout: "200ms" });
  await assert.rejects(call("numbers"), { code: -32011 });
  await answer(worker, { result: 42 });
  const { method, params } = await answer(worker, { result: null });
  assert.deepEqual([method, params], [CANCEL, [42]]);
});

test("stream_param says which argument is the flow", async (t) => {
  const route = { match: "upload", stream: "client", params: ["items", "size"], stream_param: "items" };
  const { gateway, worker } = await flowUpstream(t, route);
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.send(request(1, "upload", [7, 8]));
  const [flow, size] = Object.values((await worker.next()).params);
  assert.equal(size, 8);
  worker.send(request("pull", NEXT, [flow]));
  assert.deepEqual((await answer(caller, { result: "item" })).params, [7]);
  assert.equal((await worker.next()).result, "item");
});
