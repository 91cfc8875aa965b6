// The call graph: a Cap'n Web client on the real package chains calls across upstreams that know nothing of that.
import assert from "node:assert/strict";
import { test } from "node:test";
import { newHttpBatchRpcSession, RpcStub } from "capnweb";
import { apiRoutes } from "../support/api.mjs";
import { errorOf, pipeline, postBatch, push } from "../support/capnweb-frames.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { unwrap } from "../peers/kkrpc.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { SANITIZED, serveByName } from "../support/gateway.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { range } from "../support/streams.mjs";
import { inTime } from "../support/wait.mjs";

const dialects = Object.keys(DIALECTS);
const gateway = await serveByName(thisFile, {
  upstreams: Object.fromEntries(dialects.map((dialect) => [dialect, withFeatures(stdioWorker(dialect))])),
  routes: dialects.flatMap(apiRoutes),
});

const SESSIONS = {
  "an HTTP batch": () => ({ api: newHttpBatchRpcSession(`${gateway.url}/capnweb`) }),
  WebSocket: (t) => connectClient(t, gateway, "capnweb"),
};

const outcomesOf = async (promises) =>
  (await Promise.allSettled(promises)).map(({ value, reason }) => value ?? reason.code);

const CASES = {
  async "a chain passes through all five dialects"(api) {
    const result = dialects.reduce((value, dialect) => api[dialect].math.subtract(value, 1), 100);
    assert.equal(await result, 95);
  },

  async "properties of results are arguments, at any depth"(api) {
    const order = api.jsonrpc.echo({ customer: { id: 7 }, lines: [{ sku: "a" }, { sku: "b" }] });
    const summary = api.xrpc.echo({ who: order.customer.id, what: [order.lines[1].sku], absent: order.nope });
    assert.deepEqual(await summary, { who: 7, what: ["b"] });
  },

  async "one result feeds several calls, and is computed once"(api) {
    const total = api.kkrpc.open("diamond", 0).add(5);
    assert.equal(await api.xidl.math.subtract(api.xrpc.echo(total), api.jsonrpc.math.subtract(total, 2)), 2);
  },

  async "independent calls run side by side"(api, key) {
    const waiting = dialects.map((dialect) => api.kkrpc.echo(api[dialect].waitFor(key)));
    for (const dialect of dialects) api[dialect].remember(key);
    assert.deepEqual(await Promise.all(waiting), Array(5).fill(key));
  },

  async "calls on one pending object run in the order sent"(api) {
    const counters = [api.kkrpc.open("order", 0), api.capnweb.open("order", 0)];
    const totals = counters.map((counter) => Promise.all(range(20).map(() => counter.add(1))));
    assert.deepEqual(await Promise.all(totals), [range(21).slice(1), range(21).slice(1)]);
  },

  async "a fault reaches its dependants only"(api) {
    const failed = api.jsonrpc.refuse("no", 4711);
    const calls = [
      api.xrpc.echo([failed.some.part]),
      failed.method(),
      failed.map((item) => item),
      api.xidl.echo("fine"),
    ];
    assert.deepEqual(await outcomesOf(calls), [4711, 4711, 4711, "fine"]);
  },

  async "a call on plain data is a fault"(api) {
    await assert.rejects(async () => api.kkrpc.echo({ a: 1 }).a(), /\ba\b.*not a function|not callable/);
  },

  async "inherited names are not properties of data"(api) {
    const data = api.kkrpc.echo({ list: [1] });
    assert.deepEqual(await api.jsonrpc.echo({ push: data.list.push, own: data.list[0] }), { own: 1 });
  },

  async "map runs over an array, with calls to other upstreams"(api) {
    const rows = api.jsonrpc.range(3).map((x) => ({ x, less: api.kkrpc.math.subtract(x, 1), both: [x, "text"] }));
    assert.deepEqual(
      await rows,
      range(3).map((x) => ({ x, less: x - 1, both: [x, "text"] })),
    );
  },

  async "map runs once over a single value, and not at all over null, undefined or an empty array"(api) {
    const mapped = (value) => api.kkrpc.echo(value).map((x) => api.jsonrpc.math.subtract(x, 1));
    assert.deepEqual(await Promise.all([5, null, undefined, []].map(mapped)), [4, null, undefined, []]);
  },

  async "map runs over a property, and its result is an argument"(api) {
    const ids = api.xrpc.echo({ users: [{ id: 1 }, { id: 2 }] }).users.map((user) => user.id);
    assert.deepEqual(await api.xidl.echo({ ids }), { ids: [1, 2] });
  },

  async "maps nest, and capture results and outer items"(api) {
    const base = api.xidl.echo(10);
    const table = api.kkrpc
      .range(3)
      .map((row) => api.xrpc.range(row).map((cell) => [api.jsonrpc.math.subtract(base, cell), row]));
    assert.equal(JSON.stringify(await table), "[[],[[10,1]],[[10,2],[9,2]]]");
  },

  async "a fault in one item fails the map"(api) {
    await assert.rejects(async () => api.kkrpc.range(3).map(() => api.jsonrpc.refuse("no", 4711)), { code: 4711 });
  },
};

for (const [transport, open] of Object.entries(SESSIONS)) {
  for (const [name, run] of Object.entries(CASES)) {
    test(`${name}, over ${transport}`, async (t) => inTime("the results", run((await open(t)).api, t.name)));
  }
}

test("a dependant of a fault never reaches its upstream", async () => {
  const api = SESSIONS["an HTTP batch"]().api;
  await assert.rejects(async () => api.kkrpc.open("skipped", api.xrpc.refuse("no", 4711)), { code: 4711 });
  assert.deepEqual((await gateway.call("kkrpc.stateOf", ["skipped"])).result, {});
});

test("map calls a function of the caller's that it captured", async (t) => {
  const { api } = await connectClient(t, gateway, "capnweb");
  const double = new RpcStub((x) => x * 2);
  assert.deepEqual(await api.jsonrpc.range(3).map((x) => double(x)), [0, 2, 4]);
});

test("a push that holds no call is data for later calls", async () => {
  const replies = await postBatch(gateway, [["push", { n: 9 }], push("kkrpc.echo", pipeline(1, "n")), ["pull", 2]]);
  assert.deepEqual(replies, [["resolve", 2, 9]]);
});

const CHAIN = 10_000;

test("a chain of 10,000 calls needs no deep recursion, and neither does a fault that runs down it", async () => {
  const links = range(CHAIN - 1).map((index) => push("kkrpc.math.subtract", ["pipeline", index + 1], 1));
  const run = (first) => postBatch(gateway, [first, ...links, ["pull", CHAIN]]);
  assert.deepEqual(await run(push("kkrpc.echo", CHAIN)), [["resolve", CHAIN, 1]]);
  const [[kind, , error]] = await run(push("kkrpc.refuse", "at the root", 4711));
  assert.deepEqual([kind, errorOf(error).code], ["reject", 4711]);
});

test("a chain of 10,000 calls is dropped when its caller leaves", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.send(push("kkrpc.waitFor", "never"));
  for (let id = 1; id < CHAIN - 1; id++) wire.send(push("kkrpc.echo", ["pipeline", id]));
  wire.sendAll(push("kkrpc.echo", "last"), ["pull", CHAIN]);
  assert.deepEqual(await wire.next(), ["resolve", CHAIN, "last"]);
});

test("a map over 50,000 items queues its calls, past calls_per_connection", async () => {
  const length = SANITIZED ? 12_000 : 50_000;
  const { api } = SESSIONS["an HTTP batch"]();
  const less = await api.kkrpc.range(length).map((x) => api.kkrpc.math.subtract(x, 1));
  assert.equal(less.length, length);
  assert.ok(less.every((value, index) => value === index - 1));
});

test("a call on a pending result goes to its Cap'n Web upstream at once", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["capnweb"]);
  const { api } = await connectClient(t, gateway, "capnweb");
  const total = Promise.resolve(api.capnweb.open(1).add(2));
  const nextPush = () => workers.capnweb.nextWhere(([kind]) => kind === "push");
  assert.deepEqual(await nextPush(), push("open", 1));
  assert.deepEqual(await nextPush(), ["push", pipeline(1, "add", [2])]);
  await workers.capnweb.nextWhere(([kind, id]) => kind === "pull" && id === 2);
  workers.capnweb.send(["resolve", 2, 3]);
  assert.equal(await inTime("the result", total), 3);
});

test("calls that become ready together run in the order sent", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"]);
  const { api } = await connectClient(t, gateway, "capnweb");
  const source = api.kkrpc.source();
  const results = Promise.all(range(10).map((index) => api.kkrpc.step(index, source)));
  await answer(workers.kkrpc, { v: "ready" });
  for (const index of range(10))
    assert.deepEqual((await answer(workers.kkrpc, { v: index })).a.map(unwrap), [index, "ready"]);
  assert.deepEqual(await results, range(10));
});
