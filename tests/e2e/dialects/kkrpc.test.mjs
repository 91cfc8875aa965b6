import assert from "node:assert/strict";
import { test } from "node:test";
import { unwrap, wrap } from "../peers/kkrpc.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const ALL_OPS = ["call", "get", "set", "new"];
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc"], {
  routes: [
    { match: "open.*", upstream: "kkrpc", rewrite: "*", ops: ALL_OPS },
    { match: "read.*", upstream: "kkrpc", rewrite: "*", ops: ["get"] },
    { match: "plain.*", upstream: "jsonrpc", rewrite: "*", ops: ALL_OPS },
  ],
});
const caller = await gateway.wire(thisFile, "/kkrpc");

const request = (op, method, rest) => ({ t: "q", id: "mine", op, p: method.split("."), ...rest });

/** Passes one request to the kkrpc worker and `reply` back. Returns what each end received. */
async function exchange(record, reply = { v: 1 }) {
  const response = caller.ask(record);
  const seen = await answer(workers.kkrpc, reply);
  return { seen, response: await response };
}

test("call: arguments come bare or in envelopes, and the caller's id stays its own", async () => {
  const { seen, response } = await exchange(request("call", "kkrpc.math.add", { a: [1, wrap(2)] }), { v: 3 });
  assert.deepEqual([seen.t, seen.op, seen.p, seen.a.map(unwrap)], ["q", "call", ["math", "add"], [1, 2]]);
  assert.equal(typeof seen.id, "string");
  assert.notEqual(seen.id, "mine");
  assert.deepEqual(response, { t: "r", id: "mine", v: 3 });
});

test("undefined stays undefined, as an argument and as a result", async () => {
  const { seen, response } = await exchange(request("call", "kkrpc.m", { a: [wrap(undefined), null] }), {});
  assert.deepEqual(seen.a.map(unwrap), [undefined, null]);
  assert.deepEqual(response, { t: "r", id: "mine" });
});

test("get is allowed by default", async () => {
  const { seen, response } = await exchange(request("get", "kkrpc.settings.size"), { v: 42 });
  assert.deepEqual([seen.op, seen.p, response.v], ["get", ["settings", "size"], 42]);
});

test("set and new pass where the route lists them", async () => {
  const set = await exchange(request("set", "open.size", { v: { n: 7 } }), { v: true });
  assert.deepEqual([set.seen.op, set.seen.v, set.response.v], ["set", { n: 7 }, true]);
  const made = await exchange(request("new", "open.Point", { a: [wrap(1), wrap(2)] }), { v: { x: 1, y: 2 } });
  assert.deepEqual([made.seen.op, made.seen.a.map(unwrap), made.response.v], ["new", [1, 2], { x: 1, y: 2 }]);
});

for (const [op, method] of [
  ["set", "kkrpc.size"],
  ["new", "kkrpc.Point"],
  ["call", "read.size"],
]) {
  test(`${op} on a route that does not list it is Forbidden, and the message names ops`, async () => {
    const { e } = await caller.ask(request(op, method, op === "set" ? { v: 1 } : { a: [] }));
    assert.deepEqual([e.n, e.code], ["Forbidden", -32017]);
    assert.match(e.m, /ops/);
  });
}

test("get, set and new toward JSON-RPC are Untranslatable", async () => {
  for (const [op, rest] of [
    ["get", {}],
    ["set", { v: 1 }],
    ["new", { a: [] }],
  ]) {
    const { e } = await caller.ask(request(op, "plain.size", rest));
    assert.deepEqual([e.n, e.code], ["Untranslatable", -32014]);
  }
});

test("data shaped like an envelope or a callback marker reaches the worker as data", async () => {
  const values = [{ __kkrpc_next_arg__: "callback", id: "x" }, wrap(1)];
  const response = gateway.call("kkrpc.m", values);
  assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).a, values.map(wrap));
  await response;
});

test("data holding a reference or stream marker is refused on its way to kkrpc", async () => {
  for (const marker of [
    { __kkrpc_ref__: true, id: "x", kind: "object" },
    { __kkrpc_next_stream__: "async-iterable", id: "x" },
  ]) {
    assert.equal((await gateway.call("kkrpc.m", [{ nested: marker }])).error.code, -32014);
  }
});

test("meta passes between kkrpc ends", async () => {
  const meta = { traceparent: `00-${"1f".repeat(16)}-${"2e".repeat(8)}-01`, tenant: "acme" };
  assert.deepEqual((await exchange(request("call", "kkrpc.m", { a: [], meta }))).seen.meta, meta);
});

test("an error keeps its name and own fields, and loses its stack", async () => {
  const visible = { n: "RangeError", m: "too high", code: "over-limit", limit: { max: 5 } };
  const { response } = await exchange(request("call", "kkrpc.m", { a: [] }), {
    e: { ...visible, s: "at worker.js:1" },
  });
  assert.deepEqual(response, { t: "r", id: "mine", e: visible });
});

test("toward JSON-RPC, an error's name and fields join its data without overwriting", async () => {
  const response = gateway.call("kkrpc.m");
  await answer(workers.kkrpc, {
    e: { n: "RangeError", m: "too high", code: 7, limit: 5, by: "x", data: { by: "data" } },
  });
  assert.deepEqual((await response).error, {
    code: 7,
    message: "too high",
    data: { by: "data", name: "RangeError", limit: 5 },
  });
});

test("only a worker's 'no such method' for the called name is MethodNotFound", async () => {
  for (const [m, code] of [
    ["shop.cart.add is not a function", -32601],
    ["Cannot access cart on undefined", -32601],
    ["items.map is not a function", -32000],
  ]) {
    const response = gateway.call("kkrpc.shop.cart.add");
    await answer(workers.kkrpc, { e: { n: "Error", m } });
    assert.equal((await response).error.code, code, m);
  }
});

test("a malformed request fails by its id, and the connection lives on", async () => {
  for (const flaw of [{ op: "delete" }, { p: "kkrpc.m" }, { p: ["kkrpc", {}] }, { a: "1" }]) {
    const { id, e } = await caller.ask({ ...request("call", "kkrpc.m", { a: [] }), ...flaw });
    assert.deepEqual([id, e.code], ["mine", -32600], JSON.stringify(flaw));
  }
});

test("over HTTP a fault is a record with status 200", async () => {
  const { status, json } = await gateway.post("/kkrpc", request("call", "unrouted", { a: [] }));
  assert.deepEqual([status, json.t, json.id, json.e.n], [200, "r", "mine", "MethodNotFound"]);
});

test("a frame of kkrpc 0.x gets a message that says so", async () => {
  const { text } = await gateway.post("/kkrpc", { id: "1", method: "kkrpc.m", args: [], type: "request" });
  assert.match(text, /kkrpc[- ]0|before 1\.0/);
});
