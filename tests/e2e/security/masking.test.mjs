// The cause of a fault is logged under an id, and `errors: mask` gives callers that id alone.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { DIALECTS } from "../peers/index.mjs";
import { request } from "../peers/kkrpc.mjs";
import { streamRoutes } from "../support/api.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { collect } from "../support/streams.mjs";
import { bearer } from "../support/tokens.mjs";

const PATH = "/srv/notes.db";
const CRASH = { n: "TypeError", m: `no file ${PATH}`, s: "TypeError\n    at crash (notes.js:7:3)", file: PATH };
const MASK = { errors: "mask" };
const upstreams = { w: withFeatures(stdioWorker("kkrpc")), c: stdioWorker("capnweb") };
const gateway = await serveByName(thisFile, { upstreams, http: MASK, routes: streamRoutes("w") });

const failure = (promise) => promise.then(assert.fail, (error) => error);
const lineOf = async (server, id) => (await server.logs(new RegExp(`fault: a call failed id=${id} .*\n`)))[0];

async function assertMasked(error, cause) {
  assert.equal(error.message, "internal error");
  assert.doesNotMatch(JSON.stringify({ ...error }), /RangeError|notes\.db/);
  assert.ok((await lineOf(gateway, error.data.id)).includes(cause));
}

for (const [dialect, { connectHttp, PATH: endpoint }] of Object.entries(DIALECTS)) {
  test(`${dialect}: an exception is masked, and an error with a code passes`, async (t) => {
    for (const client of [await connectClient(t, gateway, dialect), connectHttp(gateway.url + endpoint)]) {
      await assertMasked(await failure(client.call("w.refuse", { message: PATH })), PATH);
      const coded = await failure(client.call("w.refuse", { message: "sold out", code: 4001 }));
      assert.deepEqual([coded.message, coded.code], ["sold out", 4001]);
    }
  });

  test(`${dialect}: the end of a stream is masked`, async (t) => {
    const client = await connectClient(t, gateway, dialect);
    await assertMasked(await failure(client.call("w.failAfter", { length: 2 }).then(collect)), "the well ran dry");
  });
}

test("an event stream, a batch and a pipelined call are masked", async () => {
  const events = await gateway.post("/rpc/w.failAfter", { params: [1] }, { Accept: "text/event-stream" });
  await assertMasked(JSON.parse(events.text.match(/event: error\ndata: (.*)/)[1]), "the well ran dry");

  const batch = [1, 2].map((id) => ({ jsonrpc: "2.0", id, method: "w.refuse", params: [`${PATH}.${id}`] }));
  const { json, headers } = await gateway.post("/jsonrpc", batch);
  for (const { id, error } of json) await assertMasked(error, `${PATH}.${id}`);
  assert.ok(json.some(({ error }) => error.data.id === headers["x-error-id"]));

  const frames = [
    ["push", ["pipeline", 0, ["c", "refuse"], [PATH]]],
    ["push", ["pipeline", 1, ["next"], []]],
    ["pull", 2],
  ];
  const { text } = await gateway.post("/capnweb", frames.map((frame) => JSON.stringify(frame)).join("\n"));
  assert.match(text, /internal error/);
  assert.ok(!text.includes(PATH));
});

test("the log has the user, instance, method and stack on one bounded line", async (t) => {
  const auth = { bearer: ["a-long-enough-token"] };
  const config = { http: { ...MASK, auth }, debug: true };
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], config);
  const response = gateway.post("/rpc/kkrpc.crash", {}, bearer(auth.bearer[0]));
  await answer(workers.kkrpc, { e: { ...CRASH, m: `a\nb${"x".repeat(100_000)}` } });
  const { status, json, text } = await response;
  assert.deepEqual([status, json.error.code], [500, -32603]);
  assert.doesNotMatch(text, /notes|TypeError/);
  const line = await lineOf(gateway, json.error.data.id);
  assert.match(line, /method=crash user="token \d+" instance="upstream kkrpc" fault=TypeError .*notes\.js:7:3/);
  assert.ok(line.length < 5000 && !line.includes(auth.bearer[0]));
});

test("codes that only say that something broke are masked, and validation faults pass", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc", "jsonrpc"], { http: MASK });
  const issues = [{ path: [0, "page"], message: "too small" }];
  for (const [dialect, reply, message] of [
    ["kkrpc", { e: { ...CRASH, code: "ENOENT", syscall: "open" } }, "internal error"],
    ["kkrpc", { e: { ...CRASH, code: "ERR_MODULE_NOT_FOUND" } }, "internal error"],
    ["jsonrpc", { error: { code: 0, message: PATH } }, "internal error"],
    ["kkrpc", { e: { m: "sold out", code: "SOLD_OUT" } }, "sold out"],
    ["kkrpc", { e: { n: "RPCValidationError", m: "bad page", phase: "input", issues } }, "bad page"],
    ["jsonrpc", { error: { code: -32603, message: PATH } }, "internal error"],
    ["jsonrpc", { error: { code: -32000, message: PATH, data: { traceback: "app.py" } } }, "internal error"],
    ["jsonrpc", { error: { code: -32000, message: "sold out" } }, "sold out"],
    ["jsonrpc", { error: [PATH] }, "the upstream's reply could not be read"],
  ]) {
    const response = gateway.call(`${dialect}.x`, []);
    await answer(workers[dialect], reply);
    const { error } = await response;
    assert.equal(error.message, message);
    if (message === "internal error") assert.match(await lineOf(gateway, error.data.id), / method=x /);
  }
});

test("an upstream's refusal page stays in the log, and another gateway's id is kept", async (t) => {
  const refusing = http.createServer((request, response) => response.writeHead(Number(request.url.slice(1))).end(PATH));
  const { port } = await listen(t, refusing);
  const at = (url) => ({ dialect: "jsonrpc", url });
  const pages = Object.fromEntries([500, 503, 429].map((code) => [`s${code}`, at(`http://127.0.0.1:${port}/${code}`)]));
  const front = await serveByName(t, { http: MASK, upstreams: { ...pages, inner: at(`${gateway.url}/jsonrpc`) } });
  for (const [name, code] of Object.entries({ s500: -32015, s503: -32010, s429: -32012 })) {
    const { error } = await front.call(`${name}.x`, []);
    assert.deepEqual([error.code, JSON.stringify(error).includes(PATH)], [code, false]);
    assert.ok((await lineOf(front, error.data.id)).includes(PATH));
  }
  await assertMasked((await front.call("inner.w.refuse", [PATH])).error, PATH);
});

test("without the mask the body is unchanged, and a header has the id", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"]);
  const response = gateway.post("/kkrpc", request("1", "kkrpc.crash"));
  await answer(workers.kkrpc, { e: CRASH });
  const { json, headers } = await response;
  assert.deepEqual(json.e, { n: CRASH.n, m: CRASH.m, file: PATH });
  assert.match(await lineOf(gateway, headers["x-error-id"]), /notes\.js:7:3/);
});

test("with log.calls an exception has its id as a field", async (t) => {
  const logging = await serveByName(t, { upstreams, log: { calls: true } });
  const { error } = await logging.call("w.refuse", [PATH]);
  assert.equal(error.message, PATH);
  assert.ok((await lineOf(logging, error.data.id)).includes(PATH));
});
