// Streams, references and the call graph used together.
import assert from "node:assert/strict";
import { test } from "node:test";
import { newHttpBatchRpcSession } from "capnweb";
import { createApi, dispose, streamRoutes } from "../support/api.mjs";
import { toReadable } from "../peers/capnweb.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { connectClient, withFeatures, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";
import { collect, collectUntilFault, range, streamOf } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const dialects = Object.keys(DIALECTS);
const sample = createApi();
const extras = {
  kkrpc: {
    inside: ({ key }) => [sample.silent(key)],
    tables: () => streamOf([sample.count(1), sample.count(2)]),
  },
  capnweb: { pair: (key) => ({ numbers: toReadable(sample.count(2)), quiet: toReadable(sample.silent(key)) }) },
};
const upstreams = {};
for (const dialect of dialects)
  upstreams[dialect] = withFeatures(await WORKERS.ws(thisFile, dialect, { ...sample, ...extras[dialect] }));
const config = {
  upstreams,
  routes: [
    ...dialects.flatMap(streamRoutes),
    { match: "job", upstream: "capnweb", rewrite: "progress", params: ["steps", "onStep"], callback: "onStep" },
  ],
};
const gateway = await serveByName(thisFile, config);

/** A test that gets a Cap'n Web client, and a key of its own. */
const withClient = (name, run) =>
  test(name, async (t) => inTime("the test", run({ ...(await connectClient(t, gateway, "capnweb")), key: name })));

test("a stream passes through all five upstreams without reaching the caller, in one HTTP request", async () => {
  const api = newHttpBatchRpcSession(`${gateway.url}/capnweb`);
  const mirrored = dialects.reduce((items, dialect) => api[dialect].mirror(items), api.jsonrpc.count(100));
  assert.deepEqual(await inTime("the items", api.kkrpc.gather(mirrored)), range(100));
});

withClient("a failure runs down a chain of streams", async ({ api }) => {
  const mirrored = dialects.reduce((items, dialect) => api[dialect].mirror(items), api.xrpc.failAfter(0, 4711));
  assert.match((await collectUntilFault(mirrored)).fault.message, /the well ran dry/);
});

withClient("a stream has one reader: a second use is a fault, and takes no item from the first", async ({ api }) => {
  const items = api.kkrpc.count(50);
  const [first, second] = await Promise.allSettled([api.jsonrpc.gather(items), api.xrpc.gather(items)]);
  assert.deepEqual([first.value, second.status], [range(50), "rejected"]);
});

withClient("a stream that is never pulled is cancelled when its result is released", async ({ api, key }) => {
  dispose(api.kkrpc.silent(key));
  await eventually("the producer is cancelled", () => sample.stateOf(key).cancelled);
});

withClient("a stream passed to a call that fails is cancelled", async ({ api, key }) => {
  const items = api.kkrpc.silent(key);
  await assert.rejects(async () => api.unrouted(items), { code: -32601 });
  dispose(items);
  await eventually("the producer is cancelled", () => sample.stateOf(key).cancelled);
});

withClient("a map opens a stream per item", async ({ api }) => {
  const lists = api.jsonrpc.range(4).map((length) => api.xrpc.gather(api.xidl.count(length)));
  assert.deepEqual(await lists, range(4).map(range));
});

withClient("a map opens objects and calls them, and they are released with it", async ({ api, key }) => {
  const totals = api.jsonrpc.echo([1]).map((start) => api.kkrpc.open(key, start).add(10));
  assert.deepEqual(await totals, [11]);
  await eventually("the object is released", () => sample.stateOf(key).releases === 1);
});

withClient("a map returns objects that stay alive", async ({ api, key }) => {
  const counters = await api.jsonrpc.range(3).map((start) => api.capnweb.open(key, start));
  assert.deepEqual(await Promise.all(counters.map((counter) => counter.add(10))), [10, 11, 12]);
});

withClient("a method of one upstream is a callback for another", async ({ api }) => {
  assert.equal(await api.kkrpc.invoke(api.capnweb.adder(1), 2), 3);
  assert.equal(await api.capnweb.invoke(api.kkrpc.adder(1), 2), 3);
});

withClient("streams inside a Cap'n Web result are each read at their own pace", async ({ api, key }) => {
  const { numbers, quiet } = await api.capnweb.pair(key);
  assert.deepEqual(await collect(numbers), [0, 1]);
  sample.remember(key);
  assert.deepEqual(await collect(quiet), ["first", "last"]);
});

test("a stream's items may be streams", async (t) => {
  const tables = await collect((await connectClient(t, gateway, "kkrpc")).call("kkrpc.tables"));
  assert.deepEqual(await inTime("the rows", Promise.all(tables.map(collect))), [[0], [0, 1]]);
});

for (const caller of ["kkrpc", "xidl"]) {
  test(`streams inside a result are -32014 toward ${caller}, and are cancelled`, async (t) => {
    const { call } = await connectClient(t, gateway, caller);
    await assert.rejects(call("kkrpc.inside", caller === "xidl" ? { key: caller } : [{ key: caller }]), {
      code: -32014,
    });
    await eventually("the producer is cancelled", () => sample.stateOf(caller).cancelled);
  });
}

test("a route's callback works toward Cap'n Web, which awaits each invocation", async (t) => {
  const wire = await gateway.wire(t, "/rpc");
  wire.send({ id: 1, method: "job", params: { steps: 2, onStep: "step" } });
  const frames = [await wire.next(), await wire.next(), await wire.next()];
  assert.deepEqual(
    frames.map(({ params, result }) => result ?? params[0]),
    [1, 2, "done"],
  );
});

for (const [index, caller] of dialects.entries()) {
  const upstream = dialects.at(-index);
  test(`duplex between ${caller} and ${upstream} moves more than any buffer holds, without deadlock`, async (t) => {
    const { call } = await connectClient(t, gateway, caller);
    const values = range(100).map((number) => String(number).padEnd(2 ** 15));
    const received = await inTime("the items", collect(call(`${upstream}.mirror`, { items: streamOf(values) })));
    assert.deepEqual(received.map(Number), range(100));
  });
}

test("Failure as success: a stream that outlasts drain_timeout is a fault for every caller", async (t) => {
  const stopping = await serveByName(t, { ...config, limits: { drain_timeout: "100ms" } });
  const outcomes = [];
  for (const dialect of dialects) {
    const items = await (await connectClient(t, stopping, dialect)).call("kkrpc.silent", { key: t.name });
    await inTime("the first item", items.next());
    outcomes.push(collectUntilFault(items));
  }
  await Promise.all([stopping.stop(), inTime("the faults", Promise.all(outcomes))]);
});
