// Legal messages that would cost far more than their size. Work that grew with the square of these sizes would not
// end within a test's patience.
import assert from "node:assert/strict";
import net from "node:net";
import { test } from "node:test";
import { errorOf, pipeline, postBatch, push } from "../support/capnweb-frames.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { SANITIZED, serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { range } from "../support/streams.mjs";

const MiB = 2 ** 20;
const serveSample = (scope, limits = {}) => serveByName(scope, { upstreams: { k: stdioWorker("kkrpc") }, limits });
const remap = (id, ...instructions) => ["remap", id, [], [], instructions];

function assertPeakBelow(gateway, bytes) {
  const { peak } = gateway.memory();
  assert.ok(SANITIZED || peak < bytes, `the gateway took ${Math.round(peak / MiB)} MiB`);
}

test("a name of 3 MB is -32013 on every way in, before it is split", async (t) => {
  const gateway = await serveSample(t);
  const method = ".".repeat(3e6);
  const path = Array(1e6).fill("");
  for (const endpoint of ["/jsonrpc", "/rpc", "/xidl"])
    assert.equal((await gateway.post(endpoint, { jsonrpc: "2.0", id: 1, method })).json.error.code, -32013);
  assert.equal((await gateway.post("/kkrpc", { t: "q", id: "1", op: "call", p: path })).json.e.code, -32013);
  for (const expression of [pipeline(0, path, []), ["remap", 1, path, [], [0]], remap(1, pipeline(0, path))]) {
    const replies = await postBatch(gateway, [["push", [[1]]], ["push", expression], ["pull", 2]]);
    assert.equal(errorOf(replies[0][2]).code, -32013);
  }
  assert.equal((await gateway.post(`/rpc/k${".a".repeat(128)}`, {})).status, 413);
  assertPeakBelow(gateway, 64 * MiB);
});

test("each key of a result can be read, also through many names for that result", async (t) => {
  const gateway = await serveSample(t);
  const count = SANITIZED ? 2000 : 40_000;
  const users = Object.fromEntries(range(count).map((index) => [`user${index}`, index]));
  const names = range(2000);
  const replies = await postBatch(gateway, [
    push("k.echo", { users }),
    ["push", [range(count).map((index) => pipeline(1, ["users", `user${index}`]))]],
    ["pull", 2],
    ...names.flatMap((index) => [
      ["push", pipeline(1, "users")],
      ["push", pipeline(3 + 2 * index, `user${index}`)],
      ["release", 3 + 2 * index, 1],
      ["pull", 4 + 2 * index],
    ]),
  ]);
  const results = new Map(replies.map(([, id, value]) => [id, value]));
  assert.deepEqual(results.get(2), [range(count)]);
  assert.deepEqual(names.map((index) => results.get(4 + 2 * index)), names);
  assertPeakBelow(gateway, 128 * MiB);
});

test("a result that is doubled up to message_size is written without a tree of that size", async (t) => {
  const gateway = await serveSample(t);
  const levels = SANITIZED ? 12 : 20;
  const doublings = range(levels).map((index) => ["push", [[["pipeline", index + 1], ["pipeline", index + 1]]]]);
  const [[type, , value]] = await postBatch(gateway, [["push", 0], ...doublings, ["pull", levels + 1]]);
  assert.equal(type, "resolve");
  assert.equal(value.flat(Infinity).length, 2 ** levels);
  assertPeakBelow(gateway, 96 * MiB);
});

test("a batch that pulls one large result over and over is refused without writing it each time", async (t) => {
  const gateway = await serveSample(t, { send_buffer: "2MiB", message_size: "2MiB" });
  const pulls = range(9000).flatMap((index) => [["push", ["pipeline", 1]], ["pull", index + 2], ["release", index + 2, 1]]);
  const replies = await postBatch(gateway, [["push", [Array(400_000).fill(0)]], ...pulls]);
  const refusals = replies.filter(([type]) => type === "reject");
  assert.equal(refusals.length, 8998);
  assert.ok(refusals.every(([, , error]) => errorOf(error).code === -32013));
});

test("maps over too many items are refused without taking their input apart", async (t) => {
  const gateway = await serveSample(t);
  const maps = range(5000).map(() => ["push", remap(1, 0)]);
  const [[, , error]] = await postBatch(gateway, [["push", [Array(500_000).fill(0)]], ...maps, ["pull", 5001]]);
  assert.match(errorOf(error).message, /references_per_connection/);
});

test("the maps of one batch share one budget", async (t) => {
  const gateway = await serveSample(t, { references_per_connection: 100 });
  const maps = range(5).flatMap((index) => [["push", remap(index + 1, 0)], ["pull", index + 2]]);
  const replies = await postBatch(gateway, [["push", [range(100)]], ...maps]);
  assert.deepEqual(replies.map(([type]) => type), ["resolve", "resolve", "resolve", "resolve", "reject"]);
});

test("limits.batch counts the calls inside a push, and those of stream messages", async (t) => {
  const gateway = await serveSample(t, { batch: 3 });
  const calls = range(4).map((index) => pipeline(0, "k.echo", [index]));
  for (const messages of [[["push", [calls]], ["pull", 1]], calls.map((call) => ["stream", call])]) {
    const refusals = (await postBatch(gateway, messages)).filter(([type]) => type === "reject");
    assert.equal(refusals.length, 1);
    assert.match(errorOf(refusals[0][2]).message, /limits\.batch/);
  }
});

test("the calls of a batch share the work that a costly pattern may take", async (t) => {
  const schema = { type: "object", properties: { text: { pattern: "[a-z]*\\d" } } };
  const gateway = await serveByName(t, {
    upstreams: { k: stdioWorker("kkrpc") },
    routes: [{ match: "check", upstream: "k", rewrite: "echo", schema }],
  });
  const texts = [...Array(200).fill("a".repeat(2000) + "!1"), "a1"];
  const batch = texts.map((text, id) => ({ jsonrpc: "2.0", id, method: "check", params: { text } }));
  const { json } = await gateway.post("/jsonrpc", batch);
  assert.ok(json[0].result);
  assert.match(json[199].error.message, /send fewer at once/);
  assert.deepEqual(json[200].result, { text: "a1" });
});

test("the meta of calls that wait for their upstream counts toward send_buffer", async (t) => {
  // It never answers the upgrade, so the gateway resets the connection when it stops.
  const silent = await listen(t, net.createServer((socket) => socket.on("error", () => {})));
  const gateway = await serveByName(t, {
    upstreams: { k: { dialect: "kkrpc", url: `ws://127.0.0.1:${silent.port}/` } },
    limits: { send_buffer: "1MiB" },
  });
  const wire = await gateway.wire(t, "/kkrpc");
  const meta = { note: "a".repeat(600_000) };
  for (const id of ["1", "2", "3"]) wire.send({ t: "q", id, op: "call", p: ["k", "echo"], a: [], meta });
  const { id, e } = await wire.next();
  assert.deepEqual([id, e.code], ["3", -32012]);
});
