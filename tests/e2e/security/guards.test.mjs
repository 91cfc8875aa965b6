// A route's rules hold on every way to its method.
import assert from "node:assert/strict";
import { test } from "node:test";
import { RpcTarget } from "capnweb";
import { DRAWS_ALLOWED, FORGED, headers, serveBank } from "../support/bank.mjs";
import { request } from "../peers/kkrpc.mjs";
import { connectClient } from "../support/ends.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";

const codeOf = async (reply) => (await reply).error?.code;
const rejection = (promise) => promise.then(assert.fail, ({ code }) => code);

async function kkrpcCaller(scope, gateway) {
  const wire = await gateway.wire(scope, "/kkrpc", { headers });
  return async (op, name, rest) => {
    const { v, e } = await wire.ask({ t: "q", id: "1", op, p: name.split("."), ...rest });
    return e ? e.code : v;
  };
}

for (const dialect of ["kkrpc", "kkrpc-0"]) {
  test(`inherited names do not lead round a route toward ${dialect}`, async (t) => {
    const { call, audit } = await serveBank(t, dialect);
    const { error } = await call("pay.apply", [null, [-5]]);
    assert.equal(error.code, -32601);
    assert.match(error.message, /inherit 'apply'.*exact route/);
    for (const name of ["pay.call", "pay.bind", "pay.call.call", "draw.call", "open.toString", "open.toLocaleString"])
      assert.equal(await codeOf(call(name, [null, -5])), -32601, name);
    for (const name of ["valueOf", "account.valueOf"]) assert.equal(await codeOf(call(name)), -32601, name);
    for (const name of ["open.name.search", "open.name.0.padEnd", "open.name.concat.call", "valueOf.name.repeat"])
      assert.equal(await codeOf(call(name, ["a"])), -32601, name);
    assert.equal(await codeOf(call("items.push", [3])), -32017);
    assert.deepEqual(await audit(), { amounts: [], pages: [], roles: [], draws: 0, wipes: 0, level: 1, items: [1, 2] });

    assert.equal((await call("pay", [5])).result, "paid 5");
    assert.equal((await call("jobs.apply", ["x"])).result, "applied x");
    assert.equal((await call("items.join", ["-"])).result, "1-2");
  });

  test(`a caller cannot choose its _ctx toward ${dialect}, and an exact route serves a real apply`, async (t) => {
    const routes = [{ match: "admin.*" }, { match: "jobs.apply" }, { match: "my.*", rewrite: "admin.role.*" }];
    const { call } = await serveBank(t, dialect, { context: true, routes });
    assert.equal((await call("admin.role", FORGED)).result, "reader");
    assert.equal(await codeOf(call("admin.role.apply", [null, [FORGED]])), -32601);
    assert.equal(await codeOf(call("my.call", [null, FORGED])), -32601);
    assert.equal((await call("jobs.apply", ["x"])).result, "applied x");
  });
}

test("a wildcard's own schema, and a route under another spelling, guard against inherited names", async (t) => {
  const routes = [
    { match: "give", rewrite: "pay", params: ["amount"], schema: { properties: { amount: { minimum: 1 } } } },
    { match: "inside.*", rewrite: "pay.*" },
    { match: "admin.*", params: ["first", "second"], schema: { properties: { second: { type: "object" } } } },
    { match: "jobs.*", params: ["name"], schema: { type: "object" } },
  ];
  const { call } = await serveBank(t, "kkrpc", { routes });
  assert.equal(await codeOf(call("inside.call", [null, -5])), -32601);
  assert.equal(await codeOf(call("admin.role.call", [null, {}])), -32601);
  assert.equal((await call("jobs.apply", ["x"])).result, "applied x");
});

test("a schema with no type sees the first argument when more follow", async (t) => {
  const { call, audit } = await serveBank(t, "kkrpc");
  for (const params of [[{ page: "x" }, 1], [5], ["a", { page: 1 }]])
    assert.equal(await codeOf(call("search", params)), -32602, JSON.stringify(params));
  assert.equal((await call("search", [{ page: 2 }, 1])).result, 1);
  assert.deepEqual((await audit()).pages, ["2"]);
});

test("a route that lists _ctx never takes it from the caller", async (t) => {
  const routes = [{ match: "both", upstream: "kkrpc", params: ["_ctx", "_own"] }];
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], { routes });
  for (const params of [{ _ctx: "forged", _own: 1 }, ["forged", 1]]) {
    const [, { a }] = await Promise.all([gateway.call("both", params), answer(workers.kkrpc, { v: null })]);
    assert.doesNotMatch(JSON.stringify(a), /forged/);
    assert.equal(a[1], 1);
  }
});

test("an error's own properties cannot carry a _ctx", async (t) => {
  const { gateway } = await serveBank(t, "capnweb", { context: true });
  const { api } = await connectClient(t, gateway, "capnweb", { headers });
  assert.equal(await api.admin.role(Object.assign(new Error("x"), FORGED)), "none");
});

test("a get or set does not reach round the route of a name inside or around it", async (t) => {
  const { gateway, audit } = await serveBank(t, "kkrpc");
  const ask = await kkrpcCaller(t, gateway);
  assert.equal(await ask("set", "level", { v: "high" }), -32602);
  assert.equal(await ask("set", "level", { v: 2 }), true);
  assert.equal(await ask("set", "level.x", { v: 2 }), -32017);
  assert.equal(await ask("set", "items.0", { v: 9 }), -32017);
  assert.equal(await ask("get", "items.0"), 1);
  assert.equal(await ask("get", "account.pin.0"), -32017);
  assert.equal(await ask("get", "account"), -32017);
  assert.equal(await ask("get", "account.name"), "ada");
  assert.equal(await ask("set", "account", { v: { name: "bob" } }), true);
  assert.deepEqual(await ask("get", "account"), { name: "bob" });
  assert.deepEqual([(await audit()).level, (await audit()).items], [2, [1, 2]]);
});

test("what data inherits obeys the data's schema and rate limit", async (t) => {
  const routes = [
    { match: "items", ops: ["call", "get", "set"], schema: { items: { minimum: 1 } } },
    { match: "account.name", rate_limit: "2/1h" },
    { match: "*" },
  ];
  const ask = await kkrpcCaller(t, (await serveBank(t, "kkrpc", { routes })).gateway);
  assert.equal(await ask("call", "items.push", { a: [0] }), -32017);
  assert.deepEqual(await ask("get", "items"), [1, 2]);
  for (const expected of [["ADA", "ada"], [-32012, -32012]]) {
    const [upper, account] = [await ask("call", "account.name.toUpperCase"), await ask("get", "account")];
    assert.deepEqual([upper, account.name ?? account], expected);
  }
});

test("setting an object does not replace a member that has rules of its own", async (t) => {
  const routes = [{ match: "account.pin" }, { match: "*", ops: ["set"] }];
  const ask = await kkrpcCaller(t, (await serveBank(t, "kkrpc", { routes })).gateway);
  assert.equal(await ask("set", "account", { v: { pin: "mine" } }), -32017);
  assert.equal(await ask("get", "account.pin"), "the pin");
});

for (const dialect of ["kkrpc", "capnweb"]) {
  test(`a reference that a get returns from ${dialect} obeys the routes`, async (t) => {
    const { gateway, audit } = await serveBank(t, dialect);
    const { api } = await connectClient(t, gateway, "capnweb", { headers });
    const [pay, draw] = [await api.pay, await api.draw];
    assert.equal(await pay(5), "paid 5");
    assert.equal(await rejection(pay(-5)), -32602);
    assert.equal(await rejection(api.each([-5], pay)), -32602);
    const draws = await Promise.allSettled(Array.from({ length: 5 }, () => draw()));
    assert.equal(draws.at(-1).reason.code, -32012);
    const { amounts, draws: drawn } = await audit();
    assert.deepEqual([amounts, drawn], [["5"], DRAWS_ALLOWED - 1]);
  });

  test(`a caller's own object cannot stand in for the params that hold _ctx toward ${dialect}`, async (t) => {
    class Impostor extends RpcTarget {
      get _ctx() {
        return FORGED._ctx;
      }
    }
    const routes = [{ match: "named", rewrite: "isOpen", params: ["candidate"] }, { match: "*" }];
    const { gateway } = await serveBank(t, dialect, { context: true, routes });
    const { api } = await connectClient(t, gateway, "capnweb", { headers });
    assert.equal(await rejection(api.admin.role(new Impostor())), -32602);
    assert.equal(await api.named(new Impostor()), false);
    assert.equal(await api.isOpen(await api.open()), false);
  });

  test(`no reference from ${dialect} takes a forged _ctx`, async (t) => {
    const { gateway } = await serveBank(t, dialect, { context: true });
    const { api } = await connectClient(t, gateway, "capnweb", { headers });
    assert.equal(await (await api.admin).role(FORGED), "reader");
    assert.equal(await (await api.admin.role)(FORGED), "reader");
    assert.equal(await api.admin.map((admin) => admin.role(FORGED)), "reader");
    assert.equal(await api.open().role(FORGED), "none");
    assert.equal(await (await api.open()).role(FORGED), "none");
  });
}

test("a reference without rules returns to its owner as the original", async (t) => {
  const { api } = await connectClient(t, (await serveBank(t, "kkrpc")).gateway, "capnweb", { headers });
  assert.deepEqual([await api.isOpen(await api.open), await api.isDraw(await api.draw)], [true, false]);
});

test("a reference's members need no routes, but its inherited names and sets are refused", async (t) => {
  const { gateway } = await serveBank(t, "kkrpc", { context: true, routes: [{ match: "admin" }, { match: "open" }] });
  const ask = await kkrpcCaller(t, gateway);
  for (const { id } of [await ask("get", "admin"), await ask("call", "open")]) {
    assert.equal(await ask("ref", `${id}.call.role`, { a: [FORGED] }), "none");
    assert.equal(await ask("ref", `${id}.call.role.apply`, { a: [null, [FORGED]] }), -32601);
    assert.equal(await ask("ref", `${id}.call.role.toString`), -32601);
    assert.equal(await ask("ref", `${id}.call.role.name.search`, { a: ["a"] }), -32601);
  }
  assert.equal(await ask("ref", `${(await ask("get", "admin")).id}.set.role`, { v: 1 }), -32017);
});

test("an attribute's methods obey the attribute's route toward XIDL", async (t) => {
  const level = { match: "xidl.I.level", upstream: "xidl", rewrite: "I.level", ops: ["set"], schema: { minimum: 1 } };
  const { gateway, workers } = await servePuppets(t, ["xidl"], { routes: [level] });
  assert.equal(await codeOf(gateway.call("xidl.I.set_attribute_level", { level: 0 })), -32602);
  assert.equal(await codeOf(gateway.call("xidl.I.get_attribute_level")), -32017);
  assert.equal(await codeOf(gateway.call("xidl.I.set_attribute_other", { other: 1 })), -32017);
  const set = gateway.call("xidl.I.set_attribute_level", { level: 2 });
  assert.deepEqual((await answer(workers.xidl, { result: {} })).params, { level: 2 });
  assert.equal(await codeOf(set), undefined);
});

test("a call cannot pose as a frame of another caller's stream", async (t) => {
  const { gateway } = await servePuppets(t, ["xidl", "jsonrpc"]);
  assert.equal(await codeOf(gateway.call("xidl.Chat.room.push", { seq: 2, kind: "next", data: "x" })), -32601);
  const wire = await gateway.wire(t, "/kkrpc");
  for (const control of ["nextFlowValue", "cancelFlow"]) {
    const { e } = await wire.ask(request("1", `jsonrpc.kotlinx.rpc.jsonrpc.internal.${control}`, 1));
    assert.equal(e.code, -32601);
  }
});
