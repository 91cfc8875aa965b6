// Callbacks and references, frame by frame: ids, kinds, and the releases that no library shows.
import assert from "node:assert/strict";
import { test } from "node:test";
import { pipeline, push } from "../support/capnweb-frames.mjs";
import { callbackMarker, referenceMarker, request, unwrap } from "../peers/kkrpc.mjs";
import { connectClient } from "../support/ends.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";

/** A kkrpc puppet, with references unless `features` says otherwise, and a kkrpc caller. */
async function start(t, { features = ["refs"], routes = [] } = {}) {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], { upstreams: { kkrpc: { features } }, routes });
  return { gateway, worker: workers.kkrpc, caller: await gateway.wire(t, "/kkrpc") };
}

const onReference = (id, ...path) => ({ t: "q", id: "on-reference", op: "ref", p: [id, ...path] });

/** Has the worker return its object `id` to the caller, and gives the marker that arrives. */
async function obtain(caller, worker, id) {
  caller.send(request("open", "kkrpc.open"));
  await answer(worker, { v: referenceMarker(id) });
  return (await caller.nextWhere((record) => record.id === "open")).v;
}

async function expectRelease(worker, id) {
  assert.deepEqual((await answer(worker, { v: true })).p, [id, "release"]);
}

test("call, get, set and release reach the object under its owner's id", async (t) => {
  const { caller, worker } = await start(t);
  const { id, kind } = await obtain(caller, worker, "own-id");
  assert.equal(kind, "object");
  assert.notEqual(id, "own-id");
  for (const [path, rest] of [
    [["call", "a", "b"], { a: [1] }],
    [["get", "a"], {}],
    [["set", "a"], { v: 7 }],
  ]) {
    caller.send({ ...onReference(id, ...path), ...rest });
    const { op, p, a, v } = await answer(worker, { v: true });
    assert.deepEqual([op, p, a?.map(unwrap), v], ["ref", ["own-id", ...path], rest.a, rest.v]);
    assert.equal((await caller.next()).v, true);
  }
  assert.equal((await caller.ask(onReference(id, "release"))).v, true);
  await expectRelease(worker, "own-id");
  assert.ok((await caller.ask(onReference(id, "get", "a"))).e);
});

test("a reference that returns to its owner is the original again", async (t) => {
  const { gateway, worker } = await start(t);
  const { api } = await connectClient(t, gateway, "capnweb");
  const result = Promise.resolve(api.kkrpc.use({ again: api.kkrpc.open() }));
  await answer(worker, { v: referenceMarker("mine") });
  assert.deepEqual((await answer(worker, { v: 1 })).a.map(unwrap), [{ again: referenceMarker("mine") }]);
  await result;
});

test("a stub that returns to a Cap'n Web owner is the original again", async (t) => {
  const { gateway, worker } = await start(t);
  const caller = await gateway.wire(t, "/capnweb");
  caller.sendAll(push("kkrpc.echo", ["export", -1]), ["pull", 1]);
  const { id, a } = await worker.next();
  worker.send({ t: "r", id, v: unwrap(a[0]) });
  assert.deepEqual(await caller.next(), ["resolve", 1, ["import", -1]]);
});

test("a Cap'n Web stub reaches kkrpc as an object, and a call with an empty path calls the stub itself", async (t) => {
  const { gateway, worker } = await start(t);
  const caller = await gateway.wire(t, "/capnweb");
  caller.send(push("kkrpc.m", ["export", -1]));
  const { id, kind } = unwrap((await worker.next()).a[0]);
  assert.equal(kind, "object");
  worker.send({ ...onReference(id, "call"), a: [21] });
  assert.deepEqual(await caller.next(), ["push", pipeline(-1, [], [21])]);
  await caller.nextWhere(([kind]) => kind === "pull");
  caller.send(["resolve", 1, 42]);
  assert.equal((await worker.next()).v, 42);
});

test("an id that a worker gives to two callers is released once, when the last of them lets go", async (t) => {
  const { gateway, caller, worker } = await start(t);
  const other = await gateway.wire(t, "/kkrpc");
  const [first, second] = [await obtain(caller, worker, "shared"), await obtain(other, worker, "shared")];
  await caller.ask(onReference(first.id, "release"));
  other.send(onReference(second.id, "get", "x"));
  assert.deepEqual((await answer(worker, { v: 1 })).p, ["shared", "get", "x"]);
  other.socket.terminate();
  await expectRelease(worker, "shared");
});

test("no caller can name another's reference, by either id", async (t) => {
  const { gateway, caller, worker } = await start(t);
  const { id } = await obtain(caller, worker, "secret");
  const stranger = await gateway.wire(t, "/kkrpc");
  for (const guess of [id, "secret"]) {
    assert.ok((await stranger.ask(onReference(guess, "get", "x"))).e);
    stranger.send(onReference(guess, "release"));
    await stranger.next();
  }
  // A marker with such an id is a reference of the stranger's own.
  stranger.send(request("pass", "kkrpc.use", referenceMarker("secret")));
  const { p, a } = await answer(worker, { v: 1 });
  assert.deepEqual(p, ["use"]);
  assert.notEqual(unwrap(a[0]).id, "secret");
});

test("inherited names do not pass to a reference", async (t) => {
  const { caller, worker } = await start(t);
  const { id } = await obtain(caller, worker, "object");
  for (const name of ["__proto__", "constructor", "prototype", "__defineGetter__"])
    assert.equal((await caller.ask(onReference(id, "get", name))).e.code, -32601);
});

test("a reference in a reply that comes after the timeout is released", async (t) => {
  const { caller, worker } = await start(t, { routes: [{ match: "hasty", upstream: "kkrpc", timeout: "200ms" }] });
  assert.equal((await caller.ask(request("late", "hasty"))).e.code, -32011);
  await answer(worker, { v: { inside: [referenceMarker("late")] } });
  await expectRelease(worker, "late");
});

test("a reference in a reply to a caller that has left is released", async (t) => {
  const { gateway, caller, worker } = await start(t);
  caller.send(request("orphan", "kkrpc.open"));
  const { id } = await worker.next();
  caller.socket.terminate();
  await gateway.holdsNothing();
  worker.send({ t: "r", id, v: referenceMarker("orphan") });
  await expectRelease(worker, "orphan");
});

test("a worker that dies releases what it held", async (t) => {
  const { caller, worker } = await start(t);
  caller.send(request("keep", "kkrpc.keep", referenceMarker("lent", "function")));
  assert.equal(unwrap((await answer(worker, {})).a[0]).kind, "function");
  await caller.next();
  worker.socket.destroy();
  assert.deepEqual((await caller.next()).p, ["lent", "release"]);
});

test("a kkrpc callback is invoked with cb, and released with cbr", async (t) => {
  const { caller, worker } = await start(t, { features: [] });
  caller.send(request("watch", "kkrpc.watch", callbackMarker("theirs")));
  const [marker] = (await answer(worker, {})).a;
  assert.deepEqual(marker, callbackMarker(marker.id));
  await caller.next();
  worker.sendAll({ t: "cb", id: marker.id, a: [1, { of: 2 }] }, { t: "cbr", ids: [marker.id] });
  const { t: type, id, a } = await caller.next();
  assert.deepEqual([type, id, a.map(unwrap)], ["cb", "theirs", [1, { of: 2 }]]);
  assert.deepEqual(await caller.next(), { t: "cbr", ids: ["theirs"] });
});

test("toward a worker without refs a stub is a callback, and is dropped when its caller leaves", async (t) => {
  const { gateway, worker } = await start(t, { features: [] });
  const caller = await gateway.wire(t, "/capnweb");
  caller.send(push("kkrpc.watch", ["export", -1]));
  const [{ id }] = (await answer(worker, {})).a;
  worker.send({ t: "cb", id, a: ["hello"] });
  assert.deepEqual((await caller.next())[1], pipeline(-1, [], ["hello"]));
  caller.socket.terminate();
  await gateway.holdsNothing();

  worker.send({ t: "cb", id, a: ["nobody listens"] });
  const response = gateway.call("kkrpc.m");
  await answer(worker, { v: "serving on" });
  assert.equal((await response).result, "serving on");
});

test("what a worker's features leave out is -32014, and the message names them", async (t) => {
  const { gateway } = await start(t, { features: [] });
  const { api } = await connectClient(t, gateway, "capnweb");
  for (const argument of [{ nested() {} }, new ReadableStream()])
    await assert.rejects(async () => api.kkrpc.m(argument), { code: -32014, message: /features/ });
});

const PROGRESS = { match: "job", upstream: "kkrpc", params: ["size", "onStep"], callback: "onStep" };

for (const [path, params] of [
  ["/rpc", { size: 2, onStep: "job.step" }],
  ["/jsonrpc", { onStep: "job.step", size: 2 }],
  ["/jsonrpc", [2, "job.step"]],
]) {
  test(`a route's callback reaches ${path} as notifications, given ${JSON.stringify(params)}`, async (t) => {
    const { gateway, worker } = await start(t, { features: [], routes: [PROGRESS] });
    const caller = await gateway.wire(t, path);
    caller.send({ jsonrpc: "2.0", id: 1, method: "job", params });
    const { id, a } = await worker.next();
    worker.sendAll({ t: "cb", id: a[1].id, a: [1, { of: 2 }] }, { t: "r", id, v: "done" });
    const notification = await caller.next();
    assert.deepEqual(
      [notification.id, notification.method, notification.params],
      [undefined, "job.step", [1, { of: 2 }]],
    );
    assert.equal((await caller.next()).result, "done");
  });
}

test("a route's callback may be left out; over plain HTTP it is -32014", async (t) => {
  const { gateway, worker } = await start(t, { features: [], routes: [PROGRESS] });
  assert.equal((await gateway.call("job", { size: 2, onStep: "job.step" })).error.code, -32014);
  const response = gateway.call("job", { size: 2 });
  assert.deepEqual((await answer(worker, { v: "done" })).a.map(unwrap), [2]);
  assert.equal((await response).result, "done");
});
