// Errors as kkrpc's library and its ports word them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const { gateway, workers } = await servePuppets(thisFile, ["kkrpc"], {
  routes: [{ match: "invite", upstream: "kkrpc", params: ["team", "user"] }],
});

async function errorFor(e, method = "kkrpc.shop.add", params = {}) {
  const response = gateway.post(`/rpc/${method}`, { params });
  await answer(workers.kkrpc, { e });
  return (await response).json.error;
}

const invalid = (phase, ...paths) => ({
  n: "RPCValidationError",
  m: "rejected",
  phase,
  issues: paths.map((path) => ({ path, message: "bad" })),
});

test("input issues become validations by field", async () => {
  for (const [paths, validations] of [
    [[[0, "email"], [{ key: 0 }, { key: "email" }], [0, "tags", 1], [0]], { email: ["bad", "bad"], "tags.1": ["bad"], "": ["bad"] }],
    [[[0], [1, "email"], undefined], { 0: ["bad"], "1.email": ["bad"], "": ["bad"] }],
  ]) {
    const error = await errorFor(invalid("input", ...paths));
    assert.deepEqual([error.code, error.level, error.validations], [-32602, "warning", validations]);
    assert.equal(error.data.issues.length, paths.length);
  }
});

test("a route's params name the arguments that have issues", async () => {
  const error = await errorFor(invalid("input", [0], [1, "email"]), "invite", { team: 1, user: {} });
  assert.deepEqual(error.validations, { team: ["bad"], "user.email": ["bad"] });
});

test("output issues are not the caller's fault", async () => {
  const error = await errorFor(invalid("output", ["id"]));
  assert.deepEqual([error.code, error.level, error.validations], [-32000, "error", undefined]);
});

test("each port's words for a missing method are MethodNotFound, and a method's own errors are not", async () => {
  for (const [n, m, code, s] of [
    ["Error", "Cannot access add on null", -32601],
    ["KeyError", "'shop.add'", -32601],
    ["TypeError", "Method shop.add is not callable", -32601],
    ["Error", "path not found", -32601],
    ["Error", "invalid path", -32601],
    ["Error", "method not callable", -32601],
    ["PathError", "Path not found: shop.add", -32601],
    ["KeyError", "'price'", -32000],
    ["TypeError", "shop.add is not a function", -32000],
    ["Error", "path not found", -32000, "Error: path not found\n    at add (shop.mjs:1:1)"],
  ]) {
    assert.equal((await errorFor({ n, m, s })).code, code, `${n}: ${m}`);
  }
});

test("a reference in an error is released, and the data around it stays", async () => {
  const retry = { __kkrpc_ref__: true, id: "theirs", kind: "function" };
  const { data } = await errorFor({ n: "Busy", m: "later", hint: { seconds: 3, retry, ways: ["wait", retry] } });
  assert.deepEqual(data.hint, { seconds: 3, ways: ["wait", null] });
  assert.deepEqual((await workers.kkrpc.next()).p, ["theirs", "release"]);
  await gateway.holdsNothing();
});
