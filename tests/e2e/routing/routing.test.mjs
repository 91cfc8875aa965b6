import assert from "node:assert/strict";
import { test } from "node:test";
import { unwrap } from "../peers/kkrpc.mjs";
import { answer, puppet, servePuppets } from "../support/puppet.mjs";
import { serveByName } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";

const NAMES = ["page", "size", "order"];
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc", "xrpc"], {
  routes: [
    { match: "book.search", upstream: "kkrpc", rewrite: "index.query" },
    { match: "book.*", upstream: "kkrpc", rewrite: "catalog.*.v2" },
    { match: "same.*", upstream: "kkrpc" },
    { match: "hasty", upstream: "kkrpc", timeout: "50ms" },
    ...["kkrpc", "jsonrpc", "xrpc"].map((upstream) => ({ match: `${upstream}.named`, upstream, params: NAMES })),
  ],
});

/** Calls a method, and returns the request that reaches the worker. */
async function requestAt(worker, method, params, via = gateway) {
  const response = via.call(method, params);
  const request = await answer(worker, worker === workers.kkrpc ? { v: "ok" } : { result: "ok" });
  assert.equal((await response).result, "ok");
  return request;
}

for (const [rule, method, path] of [
  ["the first match wins", "book.search", ["index", "query"]],
  ["an exact match is no prefix", "book.searches", ["catalog", "searches", "v2"]],
  ["* in a rewrite stands for all that * matched", "book.shelf.list", ["catalog", "shelf", "list", "v2"]],
  ["without a rewrite the name is kept", "same.a.b", ["same", "a", "b"]],
]) {
  test(rule, async () => assert.deepEqual((await requestAt(workers.kkrpc, method)).p, path));
}

test("a method without a route is -32601, and is named", async () => {
  const { error } = await gateway.call("books.list");
  assert.equal(error.code, -32601);
  assert.match(error.message, /books\.list/);
});

test("names that JavaScript objects inherit match no route", async () => {
  const inherited = [
    "__proto__",
    "prototype",
    "constructor",
    "__defineGetter__",
    "__defineSetter__",
    "__lookupGetter__",
    "__lookupSetter__",
  ];
  for (const name of inherited) {
    for (const method of [`kkrpc.${name}`, `kkrpc.a.${name}.b`]) {
      assert.equal((await gateway.call(method)).error.code, -32601, method);
    }
  }
});

test("a segment that holds a dot matches no route", async () => {
  const { json } = await gateway.post("/kkrpc", {
    t: "q",
    id: "1",
    op: "call",
    p: ["jsonrpc", "a.constructor"],
    a: [],
  });
  assert.equal(json.e.code, -32601);
});

for (const [rule, method, params, expected] of [
  ["names are spread in the route's order", "named", { order: "up", size: 9, page: 1 }, [1, 9, "up"]],
  ["a missing name is undefined, and trailing ones are dropped", "named", { size: 9 }, [undefined, 9]],
  ["positions pass as they are", "named", [1, 9], [1, 9]],
  ["without names, the object is the one argument", "m", { page: 1 }, [{ page: 1 }]],
  ["absent params are no arguments", "m", undefined, []],
]) {
  test(`toward positions: ${rule}`, async () => {
    assert.deepEqual((await requestAt(workers.kkrpc, `kkrpc.${method}`, params)).a.map(unwrap), expected);
  });
}

for (const [rule, method, params, expected] of [
  ["positions get the route's names", "named", [1, 9], { page: 1, size: 9 }],
  ["without names, a single object is the params", "m", [{ page: 1 }], { page: 1 }],
  ["without names, no arguments are {}", "m", [], {}],
]) {
  test(`toward names: ${rule}`, async () => {
    assert.deepEqual((await requestAt(workers.xrpc, `xrpc.${method}`, params)).params, expected);
  });
}

for (const [rule, method, params, message] of [
  ["an unknown name", "kkrpc.named", { page: 1, colour: "red" }, /colour/],
  ["too many positions", "xrpc.named", [1, 2, 3, 4], /3|page/],
  ["positions toward names on a route without params", "xrpc.m", [1, 2], /params/],
]) {
  test(`${rule} is -32602, with the cause`, async () => {
    const { error } = await gateway.call(method, params);
    assert.equal(error.code, -32602);
    assert.match(error.message, message);
  });
}

test("a JSON-RPC upstream gets params as they were sent", async () => {
  for (const params of [[1, 9], { size: 9 }]) {
    assert.deepEqual((await requestAt(workers.jsonrpc, "jsonrpc.named", params)).params, params);
  }
});

for (const [style, sent, expected] of [
  ["by-name", [1, 9], { page: 1, size: 9 }],
  ["by-position", { size: 9 }, [null, 9]],
]) {
  test(`a JSON-RPC upstream with params: ${style} gets that style`, async (t) => {
    const child = await puppet(t);
    const narrowed = await serveByName(t, {
      upstreams: { strict: { dialect: "jsonrpc", command: child.command, params: style } },
      routes: [{ match: "list", upstream: "strict", params: NAMES }],
    });
    assert.deepEqual((await requestAt(await child.started(), "list", sent, narrowed)).params, expected);
  });
}

test("a route's timeout fails that call once; the late reply is dropped", async (t) => {
  const caller = await gateway.wire(t, "/jsonrpc");
  assert.equal((await caller.ask({ jsonrpc: "2.0", id: 1, method: "hasty" })).error.code, -32011);
  await answer(workers.kkrpc, { v: "late" });
  const next = caller.ask({ jsonrpc: "2.0", id: 2, method: "kkrpc.m" });
  await answer(workers.kkrpc, { v: "in time" });
  assert.deepEqual(await next, { jsonrpc: "2.0", id: 2, result: "in time" });
});

test("a caller may leave before its answer comes", async (t) => {
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.send({ jsonrpc: "2.0", id: 1, method: "kkrpc.m" });
  const { id } = await workers.kkrpc.next();
  caller.socket.terminate();
  await gateway.get("/healthz");
  workers.kkrpc.send({ t: "r", id, v: "unheard" });
  await requestAt(workers.kkrpc, "kkrpc.m");
});
