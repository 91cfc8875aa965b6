import assert from "node:assert/strict";
import { test } from "node:test";
import { unwrap } from "../peers/kkrpc.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc", "xrpc"], {
  upstreams: { sample: stdioWorker("kkrpc") },
  routes: [{ match: "echo", upstream: "sample", params: ["value"] }],
});
const params = { value: "hi" };

test("with no id and the method in the URL, the call waits and its answer has no id", async () => {
  const response = await gateway.post("/rpc/echo", { params });
  assert.deepEqual([response.status, response.json.result, "id" in response.json], [200, "hi", false]);
  assert.equal(response.headers["content-type"], "application/json");
});

for (const path of ["/rpc", "/rpc/", "/rpc/overruled"]) {
  test(`the method in the body counts at ${path}`, async () => {
    const { id, result } = (await gateway.post(path, { id: "a1", method: "echo", params })).json;
    assert.deepEqual({ id, result }, { id: "a1", result: "hi" });
  });
}

test("the method in the URL is percent-decoded, and ends at the query", async () => {
  const response = gateway.post("/rpc/kkrpc.caf%C3%A9?cache=1");
  assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).p, ["café"]);
  assert.equal((await response).status, 200);
});

test("jsonrpc is ignored", async () => {
  for (const jsonrpc of ["2.0", "1.0", 7]) {
    assert.equal((await gateway.post("/rpc/echo", { jsonrpc, params })).json.result, "hi");
  }
});

test("an empty id gets a generated one, and an answer", async (t) => {
  const request = { id: "", method: "echo", params };
  const wire = await gateway.wire(t, "/rpc");
  const responses = [await wire.ask(request), await wire.ask(request), (await gateway.post("/rpc", request)).json];
  for (const { id, result } of responses) assert.deepEqual([Boolean(id), result], [true, "hi"]);
  assert.notEqual(responses[0].id, responses[1].id);
});

for (const [name, path, body] of [
  ["a null id", "/rpc/kkrpc.job", { id: null }],
  ["no id and the method in the body", "/rpc", { method: "kkrpc.job" }],
]) {
  test(`with ${name}, the call runs in the background`, async () => {
    const response = await gateway.post(path, body);
    assert.deepEqual([response.status, response.text], [204, ""]);
    assert.deepEqual((await answer(workers.kkrpc, { v: "unheard" })).p, ["job"]);
  });
}

test("over WebSocket, no id means no answer, and the method is required", async (t) => {
  const wire = await gateway.wire(t, "/rpc");
  wire.send({ method: "echo", params });
  assert.equal((await wire.ask({ id: 1, method: "echo", params })).id, 1);
  const { id, error } = await wire.ask({ id: 2, params });
  assert.deepEqual([id, error.code], [2, -32600]);
});

test("an empty body means no params", async () => {
  const response = gateway.post("/rpc/jsonrpc.list");
  assert.equal("params" in (await answer(workers.jsonrpc, { result: [] })), false);
  assert.deepEqual((await response).json.result, []);
});

test("the body is JSON whatever its Content-Type says", async () => {
  for (const type of ["application/json; charset=utf-8", "application/x-www-form-urlencoded", "text/plain"]) {
    assert.equal((await gateway.post("/rpc/echo", { params }, { "Content-Type": type })).json.result, "hi");
  }
});

test("top-level params that start with _ are dropped, however they are spelled", async () => {
  const response = gateway.post("/rpc/kkrpc.m", String.raw`{"params":{"_ctx":1,"a_":{"_deep":2},"\u005Fx":3,"_":4}}`);
  assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).a.map(unwrap), [{ a_: { _deep: 2 } }]);
  await response;
  assert.equal((await gateway.post("/rpc/echo", { params: { _req: {}, ...params } })).json.result, "hi");
});

test("params that start with _ reach no xRPC upstream, from any caller", async () => {
  const toXrpc = gateway.call("xrpc.m", { _ctx: { admin: true }, page: 1 });
  assert.deepEqual((await answer(workers.xrpc, { result: 1 })).params, { page: 1 });
  const toJsonRpc = gateway.call("jsonrpc.m", { _meta: 1 });
  assert.deepEqual((await answer(workers.jsonrpc, { result: 1 })).params, { _meta: 1 });
  await Promise.all([toXrpc, toJsonRpc]);
});

for (const [path, body, status, code, codename] of [
  ["/rpc/echo", "{'params': {}}", 400, -32700, "parse-error"],
  ["/rpc", { id: 1 }, 400, -32600, "invalid-request"],
  ["/rpc/echo", "7", 400, -32600, "invalid-request"],
  ["/rpc/unrouted", {}, 404, -32601, "method-not-found"],
  ["/rpc/sample.absent", {}, 404, -32601, "method-not-found"],
  ["/rpc/echo", { params: { valu: 1 } }, 400, -32602, "invalid-params"],
]) {
  test(`${JSON.stringify(body)} at ${path} is ${status} ${codename}`, async () => {
    const response = await gateway.post(path, body);
    assert.deepEqual([response.status, response.headers["content-type"]], [status, "application/json"]);
    const { error } = response.json;
    assert.deepEqual([error.code, error.codename, error.errorcode, error.level], [code, codename, codename, "warning"]);
  });
}

async function failWith(e) {
  const response = gateway.post("/rpc/kkrpc.m");
  await answer(workers.kkrpc, { e });
  assert.equal((await response).status, 400);
  return (await response).json.error;
}

test("a worker's fault is 400, named in kebab-case, with its fields in data", async () => {
  assert.deepEqual(await failWith({ n: "OutOfStockError", m: "none left", sku: "a-1" }), {
    code: -32000,
    message: "none left",
    level: "error",
    errorcode: "out-of-stock-error",
    codename: "out-of-stock-error",
    data: { name: "OutOfStockError", sku: "a-1" },
  });
});

test("a worker's string code is the codename", async () => {
  const { code, codename, errorcode } = await failWith({ n: "Error", m: "not yet", code: "not-imp" });
  assert.deepEqual([code, codename, errorcode], [-32000, "not-imp", "not-imp"]);
});

test("field problems are in both validations and data.validations", async () => {
  const validations = { page: ["must be an integer"] };
  for (const fields of [{ validations }, { data: { validations } }]) {
    const error = await failWith({ n: "Error", m: "invalid", ...fields });
    assert.deepEqual([error.validations, error.data.validations], [validations, validations]);
  }
});

test("an xRPC worker's error keeps its errorcode, level and validations, with or without a code", async () => {
  const validations = { page: ["must be an integer"] };
  const response = gateway.post("/rpc/xrpc.m");
  await answer(workers.xrpc, {
    error: { level: "warning", errorcode: "integer-parse-error", message: "not a number", data: { validations } },
  });
  const { error } = (await response).json;
  assert.deepEqual([error.level, error.codename, error.validations], ["warning", "integer-parse-error", validations]);
});
