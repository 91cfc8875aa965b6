// The limits on counts and buffers, `rate_limit`, and small requests that ask for much.
import assert from "node:assert/strict";
import { test } from "node:test";
import { streamRoutes } from "../support/api.mjs";
import { errorOf, pipeline, postBatch, push } from "../support/capnweb-frames.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { SANITIZED, serve, serveByName } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";
import { range } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const dialects = Object.keys(DIALECTS);
const serveSample = (scope, { routes = [], ...config } = {}) =>
  serveByName(scope, {
    upstreams: { k: withFeatures(stdioWorker("kkrpc")) },
    routes: [...routes, ...streamRoutes("k")],
    ...config,
  });

const tight = await serveSample(thisFile, {
  limits: { batch: 20, calls_per_connection: 5, references_per_connection: 10 },
});
const message = (id, method, params) => ({ jsonrpc: "2.0", id, method, params });

test("a batch past limits.batch is -32013, and none of it runs", async (t) => {
  const gateway = await serveSample(t, { limits: { batch: 20 } });
  const notifications = (length, key) => range(length).map(() => message(undefined, "k.remember", [key]));
  assert.equal((await gateway.post("/jsonrpc", notifications(20, "within"))).status, 204);
  const { error } = (await gateway.post("/jsonrpc", notifications(21, "past"))).json;
  assert.equal(error.code, -32013);
  assert.match(error.message, /batch/);
  assert.equal((await gateway.call("k.recall", ["past"])).result, false);
});

for (const dialect of dialects) {
  test(`${dialect}: a call past calls_per_connection waits until one has ended`, async (t) => {
    const { call } = await connectClient(t, tight, dialect);
    const keys = range(5).map((index) => `${dialect} ${index}`);
    const waiting = Promise.all(keys.map((key) => call("k.waitFor", { key })));
    const extra = call("k.echo", { value: 1 });
    await eventually("the gateway has all six", async () => (await tight.gauges()).calls_pending === 6);
    for (const key of keys) await tight.call("k.remember", [key]);
    assert.deepEqual(await inTime("the results", waiting), keys);
    assert.equal(await extra, 1);
  });
}

test("the fan-out of a map queues instead", async (t) => {
  const gateway = await serveSample(t, { limits: { calls_per_connection: 5 } });
  const { api } = await connectClient(t, gateway, "capnweb");
  assert.deepEqual(
    await inTime(
      "the map",
      api.k.range(100).map((x) => api.k.echo(x)),
    ),
    range(100),
  );
});

const HOLDINGS = [
  ["kkrpc", "objects", (call, key) => call("k.open", [key, 0])],
  ["kkrpc", "callbacks", (call, key) => call("k.keep", [key, () => {}])],
  ["capnweb", "objects", (call, key) => call("k.open", [key, 0])],
  ["jsonrpc", "streams", (call, key) => call("k.silent", { key })],
];

for (const [dialect, kind, hold] of HOLDINGS) {
  test(`${dialect}: ${kind} past references_per_connection are -32012, for that caller alone`, async (t) => {
    const { call } = await connectClient(t, tight, dialect);
    const holdMany = async () => {
      for (const index of range(11)) await hold(call, `${t.name} ${index}`);
    };
    await assert.rejects(inTime("the refusal", holdMany()), { code: -32012, message: /references_per_connection/ });
    await hold((await connectClient(t, tight, dialect)).call, "bystander");
  });
}

test("graph nodes count as references", async (t) => {
  const wire = await tight.wire(t, "/capnweb");
  wire.sendAll(...range(11).map((value) => ["push", value]), ["pull", 11]);
  assert.match(errorOf((await wire.next()).at(-1)).message, /references_per_connection/);
});

test("a caller that will not read is disconnected at send_buffer, and others go on", async (t) => {
  const gateway = await serveSample(t, { limits: { send_buffer: "1MiB", message_size: "1MiB" } });
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.socket.pause();
  wire.sendAll(...range(100).map((id) => message(id, "k.range", [50_000])));
  await gateway.logs(/send_buffer/);
  wire.socket.resume();
  await wire.closes();
  assert.equal((await gateway.call("k.echo", [1])).result, 1);
});

test("an upstream that reads nothing for its whole timeout refuses new calls at send_buffer", async (t) => {
  const upstreams = { deaf: { dialect: "jsonrpc", command: ["sleep", "600"], timeout: "500ms" } };
  const gateway = await serveByName(t, { upstreams, limits: { send_buffer: "1MiB", message_size: "1MiB" } });
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.sendAll(...range(30).map((id) => message(id, "deaf.m", ["x".repeat(100_000)])));
  const { error } = await wire.nextWhere(({ id }) => id === 29);
  assert.equal(error.code, -32012);
  assert.match(error.message, /send_buffer/);
});

const RARE = { match: "rare", upstream: "k", rewrite: "echo", params: ["value"], rate_limit: "3/1h" };

test("rate_limit counts an address's calls in every dialect and on every connection, for that route alone", async (t) => {
  const gateway = await serveSample(t, { routes: [RARE] });
  const outcomes = [];
  for (const dialect of dialects) {
    const { call } = await connectClient(t, gateway, dialect);
    outcomes.push(await call("rare", { value: "ran" }).catch(({ code }) => code));
  }
  assert.deepEqual(outcomes, ["ran", "ran", "ran", -32012, -32012]);
  const { status, json } = await gateway.post("/rpc/rare", {}, { "X-Forwarded-For": "192.0.2.1" });
  assert.equal(status, 429);
  assert.match(json.error.message, /rate_limit/);
  assert.equal((await gateway.call("k.echo", [1])).result, 1);
});

test("rate_limit counts each call of a batch and of a map", async (t) => {
  const gateway = await serveSample(t, { routes: [RARE, { ...RARE, match: "scarce" }] });
  const { json } = await gateway.post(
    "/jsonrpc",
    range(5).map((id) => message(id, "rare", [1])),
  );
  assert.equal(json.filter(({ result }) => result).length, 3);
  const { api } = await connectClient(t, gateway, "capnweb");
  await assert.rejects(async () => api.k.range(4).map((x) => api.scarce(x)), { code: -32012 });
});

test("rate_limit counts by token where there is one, and allows calls again as time passes", async (t) => {
  const routes = [
    { ...RARE, rate_limit: "1/1h" },
    { ...RARE, match: "brisk", rate_limit: "1/100ms" },
  ];
  const gateway = await serve(t, {
    http: { auth: { bearer: ["ada", "bob"] } },
    upstreams: { k: stdioWorker("kkrpc") },
    routes,
  });
  const statusOf = async (method, token) =>
    (await gateway.post(`/rpc/${method}`, {}, { Authorization: `Bearer ${token}` })).status;
  assert.deepEqual(
    [await statusOf("rare", "ada"), await statusOf("rare", "ada"), await statusOf("rare", "bob")],
    [200, 429, 200],
  );
  for (const round of range(3))
    await eventually(`call ${round} passes`, async () => (await statusOf("brisk", "ada")) === 200);
});

const remap = (id, captures, ...instructions) => [
  "remap",
  id,
  [],
  captures.map((capture) => ["import", capture]),
  instructions,
];
const twice = (id) => [
  [
    ["pipeline", id],
    ["pipeline", id],
  ],
];
const doublings = (count) => [["push", "seed"], ...range(count).map((index) => ["push", twice(index + 1)])];

/** Each is a few kilobytes that would take terabytes. */
const BOMBS = {
  "a result that is doubled 60 times": doublings(60),
  "a doubled result passed to an upstream": [...doublings(60), push("k.echo", ["pipeline", 61])],
  "a large result that a map repeats": [push("k.range", 50_000), ["push", remap(1, [1], ["pipeline", -1])]],
  "four maps inside one another": [
    push("k.range", 1000),
    ["push", remap(1, [1], remap(-1, [-1], remap(-1, [-1], remap(-1, [], ["pipeline", 0]))))],
  ],
  "three maps of calls inside one another": [
    push("k.range", 1000),
    ["push", remap(1, [1, 0], remap(-1, [-1, -2], remap(-1, [-2], pipeline(-1, "k.echo", [["pipeline", 0]]))))],
  ],
  "a value that each push nests deeper": [
    ["push", 0],
    ...range(5000).map((index) => ["push", [[["pipeline", index + 1]]]]),
  ],
};

for (const [name, pushes] of Object.entries(BOMBS)) {
  test(`${name} is refused by a limit, in bounded memory`, async (t) => {
    const gateway = await serveSample(
      t,
      SANITIZED ? { limits: { references_per_connection: 10_000, message_size: "2MiB" } } : {},
    );
    const cap = setInterval(() => !SANITIZED && gateway.memory().now > 2 ** 29 && gateway.process.kill("SIGKILL"), 20);
    const replies = await postBatch(gateway, [...pushes, ["pull", pushes.length]]).finally(() => clearInterval(cap));
    const { code, message } = errorOf(replies.at(-1).at(-1));
    assert.ok(code === -32012 || code === -32013, JSON.stringify(replies).slice(0, 200));
    assert.match(message, /message_size|depth|references_per_connection/);
    assert.equal((await gateway.call("k.echo", [1])).result, 1);
  });
}
