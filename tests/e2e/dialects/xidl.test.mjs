// XIDL frame by frame: results, attributes, and the sequence rules of the stream profile.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { WebSocketServer } from "ws";
import { streamRoutes } from "../support/api.mjs";
import { streamMarker } from "../peers/kkrpc.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve, serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { collect, collectUntilFault, ticker } from "../support/streams.mjs";
import { inTime, plateau } from "../support/wait.mjs";

const { gateway, workers } = await servePuppets(thisFile, ["xidl", "kkrpc"], {
  upstreams: { k: withFeatures(stdioWorker("kkrpc")) },
  routes: [
    ...streamRoutes("k"),
    { match: "File.close", upstream: "k", rewrite: "echo" },
    { match: "Lamp.*", upstream: "kkrpc", ops: ["get", "set"] },
    { match: "Fan.*", upstream: "xidl", ops: ["get", "set"] },
  ],
});

const request = (id, method, params = {}) => ({ jsonrpc: "2.0", id, method, params });
const frame = (method, seq, kind, rest, id) => {
  const verb = { complete: "close", error: "close", cancel: "cancel" }[kind] ?? "push";
  return request(id, `${method}.${verb}`, { seq, kind, ...rest });
};
const item = (method, seq, data, id) => frame(method, seq, "next", { data }, id);
const call = async (method, params) => (await gateway.post("/xidl", request(1, method, params))).json;

/** The envelopes that come until the other end closes its direction. */
async function envelopes(wire) {
  const all = [];
  while (all.length === 0 || all.at(-1)[1] === "next") {
    const { seq, kind, data } = (await wire.nextWhere(({ method }) => method)).params;
    all.push(kind === "next" ? [seq, kind, data] : [seq, kind]);
  }
  return all;
}

test("toward a caller, nothing is {} and every value is wrapped", async () => {
  assert.deepEqual((await call("k.nothing")).result, {});
  for (const value of [0, null, { return: 1 }, {}])
    assert.deepEqual((await call("k.echo", { value })).result, { return: value });
});

test("an upstream's result is unwrapped unless it has out-parameters, and is as sent between XIDL ends", async () => {
  for (const [result, unwrapped] of [
    [{}, null],
    [{ return: [1] }, [1]],
    [
      { return: 1, rest: 2 },
      { return: 1, rest: 2 },
    ],
    [{ quotient: 1 }, { quotient: 1 }],
  ]) {
    const [plain] = await Promise.all([gateway.call("xidl.m", {}), answer(workers.xidl, { result })]);
    assert.deepEqual(plain.result, unwrapped);
    const [same] = await Promise.all([call("xidl.m"), answer(workers.xidl, { result })]);
    assert.deepEqual(same.result, result);
  }
});

test("a caller's attribute methods are get and set", async () => {
  const [got, get] = await Promise.all([call("Lamp.get_attribute_level"), answer(workers.kkrpc, { v: 3 })]);
  assert.deepEqual([get.op, get.p, got.result], ["get", ["Lamp", "level"], { return: 3 }]);
  const [done, set] = await Promise.all([
    call("Lamp.set_attribute_level", { level: 4 }),
    answer(workers.kkrpc, { v: true }),
  ]);
  assert.deepEqual([set.op, set.p, set.v, done.result], ["set", ["Lamp", "level"], 4, {}]);
  assert.equal((await call("k.set_attribute_level", { level: 4 })).error.code, -32017);
});

test("get and set reach an upstream as attribute methods", async () => {
  const ask = async (record) =>
    (await gateway.post("/kkrpc", { t: "q", id: "1", p: ["Fan", "speed"], ...record })).json;
  const [got, get] = await Promise.all([ask({ op: "get" }), answer(workers.xidl, { result: { return: 2 } })]);
  assert.deepEqual([get.method, got.v], ["Fan.get_attribute_speed", 2]);
  const [, set] = await Promise.all([ask({ op: "set", v: 5 }), answer(workers.xidl, { result: {} })]);
  assert.deepEqual([set.method, set.params], ["Fan.set_attribute_speed", { speed: 5 }]);
});

test("watching an attribute is a get that yields a stream of {value, version, ts}", async (t) => {
  const wire = await gateway.wire(t, "/xidl");
  wire.send(request(1, "Lamp.watch_attribute_level"));
  const { op, p } = await answer(workers.kkrpc, { v: streamMarker("levels") });
  assert.deepEqual([op, p], ["get", ["Lamp", "level"]]);
  await workers.kkrpc.next();
  for (const v of [7, 8]) workers.kkrpc.send({ t: "sr", id: "item", sid: "levels", d: false, v });
  assert.equal((await wire.next()).result, null);
  const [first, second] = [await wire.next(), await wire.next()];
  assert.equal(first.method, "Lamp.watch_attribute_level.push");
  assert.deepEqual([first.params.data.value, second.params.data.value], [7, 8]);
  assert.ok(first.params.data.version < second.params.data.version && first.params.data.ts);
  wire.send(frame("Lamp.watch_attribute_level", 1, "cancel"));
  await workers.kkrpc.nextWhere(({ op }) => op === "return");
});

test("a request opens a stream and is answered null; so does a first push, whose data is the params", async (t) => {
  const wire = await gateway.wire(t, "/xidl");
  const expected = [
    [1, "next", 0],
    [2, "next", 1],
    [3, "complete"],
  ];
  assert.deepEqual(await wire.ask(request(1, "k.count", { length: 2 })), { jsonrpc: "2.0", id: 1, result: null });
  assert.deepEqual(await envelopes(wire), expected);
  wire.send(item("k.count", 1, { length: 2 }));
  assert.deepEqual(await envelopes(wire), expected);
});

test("a repeat is dropped, a gap is allowed, ack and heartbeat carry no item, and the result is one push", async (t) => {
  const wire = await gateway.wire(t, "/xidl");
  wire.sendAll(item("k.gather", 1, "a"), item("k.gather", 1, "a"), frame("k.gather", 2, "heartbeat"));
  wire.sendAll(frame("k.gather", 3, "ack"), item("k.gather", 9, "b"), frame("k.gather", 10, "complete"));
  assert.deepEqual(await envelopes(wire), [
    [1, "next", ["a", "b"]],
    [2, "complete"],
  ]);
});

const BAD_FRAMES = {
  "a step back": [[item("k.watch", 5, "a")], item("k.watch", 4, "b", "bad")],
  "an item after the end": [[frame("k.watch", 1, "complete")], item("k.watch", 2, "b", "bad")],
  "an unknown kind": [[], frame("k.watch", 1, "more", {}, "bad")],
  "a second opening": [[], request("bad", "k.watch", { key: "again" })],
};

for (const [name, [before, bad]] of Object.entries(BAD_FRAMES)) {
  test(`${name} is refused by its id, and the connection lives on`, async (t) => {
    const wire = await gateway.wire(t, "/xidl");
    wire.sendAll(request(1, "k.watch", { key: name }), ...before, bad);
    const { error } = await wire.nextWhere(({ id }) => id === "bad");
    assert.ok(before.length > 0 ? error.code === -32600 : error, JSON.stringify(error));
    wire.send(request(2, "k.echo", { value: 1 }));
    assert.deepEqual((await wire.nextWhere(({ id }) => id === 2)).result, { return: 1 });
  });
}

test("a frame with an id is answered", async (t) => {
  const wire = await gateway.wire(t, "/xidl");
  wire.send(item("k.mirror", 1, "a", 7));
  assert.ok("result" in (await wire.nextWhere(({ id }) => id === 7)));
});

test("a method named close is told from a frame by its params", async () => {
  assert.deepEqual((await call("File.close", { handle: 3 })).result, { return: { handle: 3 } });
});

test("Item before handle: a stream opened in a batch is answered before its first item", async (t) => {
  const wire = await gateway.wire(t, "/xidl");
  wire.send([request(1, "k.count", { length: 1 }), request(2, "k.waitFor", { key: "batch" })]);
  await gateway.call("k.range", [1]);
  await gateway.call("k.remember", ["batch"]);
  assert.equal((await wire.next()).length, 2);
  assert.deepEqual(await envelopes(wire), [
    [1, "next", 0],
    [2, "complete"],
  ]);
});

async function streamingUpstream(t) {
  const routes = [{ match: "count", upstream: "xidl", stream: "server" }];
  const { gateway, workers } = await servePuppets(t, ["xidl"], { routes });
  return { worker: workers.xidl, ...(await connectClient(t, gateway, "kkrpc")) };
}

test("an upstream's repeats are dropped, and its step back is a fault", async (t) => {
  const { worker, call } = await streamingUpstream(t);
  const outcome = collectUntilFault(call("count"));
  await answer(worker, { result: null });
  worker.sendAll(item("count", 1, "a"), item("count", 1, "a"), item("count", 3, "b"), item("count", 2, "c"));
  assert.deepEqual((await inTime("the fault", outcome)).received, ["a", "b"]);
});

test("frames of a cancelled stream do not reach the next one", async (t) => {
  const { worker, call } = await streamingUpstream(t);
  const [old] = await Promise.all([call("count"), answer(worker, { result: null })]);
  await old.return();
  assert.equal((await worker.next()).method, "count.cancel");
  const items = collect(call("count"));
  const { id } = await worker.next();
  worker.sendAll(item("count", 1, "stale"), frame("count", 2, "complete"), { jsonrpc: "2.0", id, result: null });
  worker.sendAll(item("count", 1, "fresh"), frame("count", 2, "complete"));
  assert.deepEqual(await inTime("the items", items), ["fresh"]);
});

test("concurrent streams of a method each take a child, and past that -32012 names instances", async (t) => {
  const gateway = await serveByName(t, {
    upstreams: { x: { ...stdioWorker("xidl"), instances: 2 } },
    routes: streamRoutes("x"),
  });
  const { call } = await connectClient(t, gateway, "kkrpc");
  for (const key of ["one", "two"]) assert.equal((await (await call("x.silent", { key })).next()).value, "first");
  await assert.rejects(call("x.silent", { key: "three" }), { code: -32012, message: /instances/ });
});

test("Slow reader: an upstream that leaves its socket unread pauses the caller's stream", async (t) => {
  const server = http.createServer();
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.once("message", (text) => {
      socket.send(JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(text).id, result: null }));
      socket.pause();
    }),
  );
  const upstreams = { deaf: { dialect: "xidl", url: `ws://127.0.0.1:${(await listen(t, server)).port}` } };
  const gateway = await serve(t, { upstreams, routes: [{ match: "upload", upstream: "deaf", stream: "client" }] });
  const { state, items } = ticker(2 ** 16);
  const { call, socket } = await connectClient(t, gateway, "kkrpc");
  const lost = assert.rejects(call("upload", { items }), /closed/);
  await plateau("the producer pauses", { read: () => state.produced, roundTrip: () => gateway.gauges(), bound: 256 });
  assert.equal(state.cancelled, false);
  socket.terminate();
  await lost;
});
