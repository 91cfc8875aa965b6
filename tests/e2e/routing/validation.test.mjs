// A route's schema guards its upstream from callers in every dialect.
import assert from "node:assert/strict";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const paging = {
  type: "object",
  required: ["page"],
  properties: { page: { type: "integer" }, size: { maximum: 100 }, tags: { items: { pattern: "^(a+)+$" } } },
};
const book = { properties: { title: { type: "string" } }, optionalProperties: { year: { type: "uint16" } } };
const { gateway, workers } = await servePuppets(thisFile, ["jsonrpc"], {
  upstreams: { sample: stdioWorker("kkrpc") },
  routes: [
    { match: "list", upstream: "sample", rewrite: "echo", schema: paging },
    { match: "add", upstream: "sample", rewrite: "echo", params: ["title", "year"], jtd: book },
    { match: "watched", upstream: "jsonrpc", schema: paging },
  ],
});

const WRONG = { page: "abc", size: 500 };
const PROBLEMS = { page: ["must be integer"], size: ["must be <= 100"] };

const problemsOf = async (method, params) => (await gateway.call(method, params)).error.data.validations;

test("xRPC gets every problem by field, as a warning with status 400", async () => {
  const { status, json } = await gateway.post("/rpc/list", { params: WRONG });
  assert.deepEqual([status, json.error.code, json.error.level], [400, -32602, "warning"]);
  assert.deepEqual([json.error.validations, json.error.data.validations], [PROBLEMS, PROBLEMS]);
});

test("the other dialects get the same problems", async () => {
  const envelope = { jsonrpc: "2.0", id: 1, method: "list", params: WRONG };
  const batch = `${JSON.stringify(["push", ["pipeline", 0, ["list"], [WRONG]]])}\n["pull",1]`;
  for (const [path, request] of [
    ["/jsonrpc", envelope],
    ["/xidl", envelope],
    ["/kkrpc", { t: "q", id: "1", op: "call", p: ["list"], a: [WRONG] }],
    ["/capnweb", batch],
  ]) {
    const { text } = await gateway.post(path, request);
    assert.match(text, /-32602/);
    assert.match(text, /"validations":\{"page":\[+"must be integer"\]+,"size":\[+"must be <= 100"\]+\}/);
  }
});

test("only valid params reach the upstream, and with their text unchanged", async () => {
  assert.deepEqual(await problemsOf("watched", WRONG), PROBLEMS);
  const params = '{"page":1.0,"size":-1e400}';
  const response = gateway.post("/jsonrpc", `{"jsonrpc":"2.0","id":1,"method":"watched","params":${params}}`);
  const seen = await workers.jsonrpc.nextText();
  assert.ok(seen.includes(params), seen);
  workers.jsonrpc.send({ jsonrpc: "2.0", id: JSON.parse(seen).id, result: "ok" });
  assert.equal((await response).json.result, "ok");
});

test("a notification is checked too", async () => {
  await gateway.post("/jsonrpc", { jsonrpc: "2.0", method: "watched", params: WRONG });
  const response = gateway.call("watched", { page: 2 });
  assert.deepEqual((await answer(workers.jsonrpc, { result: null })).params, { page: 2 });
  await response;
});

test("absent params are checked as an empty object", async () => {
  assert.deepEqual(await problemsOf("list"), { page: ["is required"] });
});

test("a JSON Type Definition checks positional arguments by the route's names", async () => {
  assert.equal((await gateway.call("add", ["Emma", 1815])).result, "Emma");
  assert.deepEqual(await problemsOf("add", [7, -1]), {
    title: ["must be string"],
    year: ["must be an integer from 0 to 65535"],
  });
});

test("a pattern that backtracks fails its own call only", async () => {
  const problems = await problemsOf("list", { page: 1, tags: ["a", `${"a".repeat(100)}!`] });
  assert.match(problems["tags.1"][0], /takes too long/);
  assert.deepEqual((await gateway.call("list", { page: 1 })).result, { page: 1 });
});

test("the list of problems is bounded", async () => {
  const problems = await problemsOf("list", { page: 1, tags: Array(5000).fill("b") });
  assert.equal(Object.keys(problems).length, 100);
});
