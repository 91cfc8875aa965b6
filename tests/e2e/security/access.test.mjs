// A route's `access`, and a listener's `admin`. ask.test.mjs has the rest of `ask`.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { DIALECTS } from "../peers/index.mjs";
import { serveBank } from "../support/bank.mjs";
import { CALLERS, connectClient, stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, BINARY, launch, serve } from "../support/gateway.mjs";
import { run } from "../support/processes.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { bearer, JWT_SECRET, sign } from "../support/tokens.mjs";
import { eventually } from "../support/wait.mjs";

const auth = { bearer: ["fixed"], jwt: { secret: JWT_SECRET } };
const ADMIN = { claims: { role: "admin" } };
const token = await sign({ sub: "root", role: "admin" });
const [admin, user] = [bearer(token), bearer(await sign({ sub: "ada" }))];
const upstreams = { w: stdioWorker("kkrpc") };
const echo = (match, access) => ({ match, upstream: "w", rewrite: "echo", params: ["value"], access });
const request = (method, params) => ({ jsonrpc: "2.0", id: 1, method, params });

const CLAIMS = [
  [{ role: ["a", "b"] }, [{ role: "b" }, { role: ["x", "a"] }], [{}, { role: "ab" }, { role: "a b" }, { role: [["a"]] }]],
  [{ role: "a", ok: true }, [{ role: "a", ok: true }], [{ role: "a" }, { role: "a", ok: "true" }]],
  [{ "realm.roles": "a" }, [{ realm: { roles: ["a"] } }, { "realm.roles": "a" }], [{ realm: "a" }, { roles: "a" }]],
  [{ "https://a.example/me.level": 1 }, [{ "https://a.example/me": { level: 1 } }], [{ "https://a.example/me.level": "1" }]],
  [{ scope: "read" }, [{ scope: "write read" }, { scope: ["read"] }], [{ scope: "reader unread" }, { scope: null }]],
];
const routes = [
  echo("login", "public"),
  echo("mine"),
  echo("wipe", ADMIN),
  echo("asks", { ask: "inner" }),
  echo("inner", "upstreams"),
];
const NAMES = [...routes.map(({ match }) => match), "missing"];
const gateway = await serve(thisFile, { http: { auth, admin: ADMIN, console: true }, upstreams, routes }, { token });

/** What each of NAMES gives: `true`, or the code of its fault. */
const outcomesOf = ({ call }) => Promise.all(NAMES.map((name) => call(name, { value: true }).catch(({ code }) => code)));

for (const dialect of Object.keys(DIALECTS)) {
  test(`${dialect}: each caller on a WebSocket reaches its own routes`, async (t) => {
    const as = async (headers) => outcomesOf(await connectClient(t, gateway, dialect, { headers }));
    assert.deepEqual(await as({}), [true, -32016, -32016, -32016, -32016, -32016]);
    assert.deepEqual(await as(user), [true, true, -32017, true, -32017, -32601]);
    assert.deepEqual(await as(bearer("fixed")), [true, true, -32017, true, -32017, -32601]);
    assert.deepEqual(await as(admin), [true, true, true, true, -32017, -32601]);
  });
}

test("a caller on a transport without tokens meets no claims", async (t) => {
  const child = await CALLERS.child(t, "jsonrpc");
  const open = await serve(t, { listeners: child.listeners, upstreams, routes });
  for (const client of [await child.connect(), await connectClient(t, open, "jsonrpc", { headers: admin })])
    assert.deepEqual(await outcomesOf(client), [true, true, -32016, true, -32017, -32601]);
});

test("over HTTP a refusal has its status, and a wrong token is refused on a public route too", async () => {
  for (const post of [
    (method, headers) => gateway.post(`/rpc/${method}`, { params: [1] }, headers),
    (method, headers) => gateway.post("/jsonrpc", request(method, [1]), headers),
  ]) {
    const replies = [post("login"), post("mine"), post("wipe", user), post("login", bearer("wrong"))];
    assert.deepEqual(
      (await Promise.all(replies)).map(({ status, headers }) => [status, headers["www-authenticate"]]),
      [[200, undefined], [401, "Bearer"], [403, undefined], [401, "Bearer"]],
    );
  }
});

test("each call of a batch is judged alone, and with no token all refusals are alike", async () => {
  const { json } = await gateway.post("/jsonrpc", NAMES.map((name, id) => ({ ...request(name, [1]), id })));
  const [login, ...others] = json.toSorted((one, other) => one.id - other.id);
  assert.equal(login.result, 1);
  assert.deepEqual(others.map(({ error }) => error), Array(NAMES.length - 1).fill(others[0].error));
});

test("claims are matched by name, type and membership", async (t) => {
  const ruled = await serve(t, { http: { auth }, upstreams, routes: CLAIMS.map(([claims], i) => echo(`m${i}`, { claims })) });
  for (const [i, [, admitted, refused]] of CLAIMS.entries()) {
    for (const claims of [...admitted, ...refused]) {
      const { status } = await ruled.post(`/rpc/m${i}`, { params: [1] }, bearer(await sign(claims)));
      assert.equal(status, admitted.includes(claims) ? 200 : 403, JSON.stringify(claims));
    }
  }
});

test("the private pages follow the token and `admin`", async () => {
  const pages = ["/metrics", "/console/state.json", "/console/routes.json", "/openapi.json", "/openrpc.json"];
  const statuses = (headers) => Promise.all(pages.map(async (page) => (await gateway.get(page, headers)).status));
  assert.deepEqual(await statuses(), [401, 401, 401, 401, 401]);
  assert.deepEqual(await statuses(user), [403, 403, 200, 200, 200]);
  assert.deepEqual(await statuses(admin), [200, 200, 200, 200, 200]);
});

test("every listing shows a reader what it may call", async () => {
  for (const [headers, names] of [[user, ["login", "mine", "asks"]], [admin, ["login", "mine", "wipe", "asks"]]]) {
    const read = async (page) => (await gateway.get(page, headers)).json;
    assert.deepEqual((await read("/openrpc.json")).methods.map(({ name }) => name), names);
    assert.deepEqual((await read("/console/routes.json")).routes.map(({ match }) => match), names);
    const { paths } = await read("/openapi.json");
    assert.deepEqual([paths["/rpc/login"].post.security, paths["/rpc/mine"].post.security], [[{}, { bearer: [] }], undefined]);
    assert.deepEqual(NAMES.filter((name) => `/rpc/${name}` in paths), names);
  }
});

test("a reference that a call gave is a capability, and one that a get gave keeps to the routes", async (t) => {
  const { gateway: bank } = await serveBank(t, "capnweb", {
    routes: [{ match: "admin.*", access: ADMIN }, { match: "*", access: "public" }],
  });
  const { api } = await connectClient(t, bank, "capnweb");
  assert.equal(await api.open().role(), "none");
  await assert.rejects(async () => (await api.admin).role(), { code: -32016 });
  const { api: asAdmin } = await connectClient(t, bank, "capnweb", { headers: admin });
  assert.equal(await (await asAdmin.admin).role(), "none");
});

test("an XIDL attribute's method is held to the attribute's route", async (t) => {
  const { gateway: xidl } = await servePuppets(t, ["xidl"], {
    routes: [{ match: "xidl.pin", upstream: "xidl", rewrite: "pin", access: "upstreams" }],
  });
  assert.equal((await xidl.call("xidl.get_attribute_pin")).error.code, -32017);
});

test("a worker reaches an upstreams route, and the callee learns which worker called", async (t) => {
  const { workers } = await servePuppets(t, ["jsonrpc", "xrpc"], {
    upstreams: { jsonrpc: { may_call: ["feed", "wipe"] }, xrpc: { context: true } },
    routes: [{ match: "feed", upstream: "xrpc", access: "upstreams" }, { match: "wipe", upstream: "xrpc", access: ADMIN }],
  });
  workers.jsonrpc.send(request("feed", { _ctx: { upstream: "forged" } }));
  assert.equal((await answer(workers.xrpc, { result: 1 })).params._ctx.upstream, "jsonrpc");
  assert.equal((await workers.jsonrpc.next()).result, 1);
  assert.equal((await workers.jsonrpc.ask(request("wipe"))).error.code, -32016);
});

test("a caller with no token starts no eager child that it cannot call", async (t) => {
  const own = { ...stdioWorker("kkrpc"), session: "per-client", eager: true };
  const eager = await serve(t, {
    http: { auth },
    upstreams: { w: own, closed: own },
    routes: [echo("login", "public"), { match: "*", upstream: "closed" }],
  });
  await (await connectClient(t, eager, "jsonrpc")).call("login", [1]);
  assert.equal(eager.descendants().length, 1);
  await connectClient(t, eager, "jsonrpc", { headers: user });
  await eventually("the user has both children", () => eager.descendants().length === 3);
});

test("a reload changes access for open connections", async (t) => {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  const write = (...routes) => writeFileSync(file, JSON.stringify({ listeners: [{ url: ANY_PORT, auth }], upstreams, routes }));
  write(echo("m", "public"));
  const reloaded = await launch(t, ["serve", "-c", file], { token });
  const visitor = await reloaded.wire(t, "/jsonrpc");
  const member = await reloaded.wire(t, "/jsonrpc", { headers: user });
  for (const wire of [visitor, member]) assert.equal((await wire.ask(request("m", [1]))).result, 1);
  write(echo("m", ADMIN));
  reloaded.process.kill("SIGHUP");
  await visitor.closes();
  assert.equal((await member.ask(request("m", [1]))).error.code, -32017);
});

const CHECKS = [
  [{ routes: [echo("a", "pubic")] }, false, /did you mean "public"/],
  [{ routes: [echo("a", { claims: {} })] }, false, /lists no claim/],
  [{ routes: [echo("a", { claims: { role: [] } })] }, false, /lists no value/],
  [{ routes: [echo("a", { claims: { realm: { role: "a" } } })] }, false, /dotted name/],
  [{ routes: [echo("a", { ask: "b" })] }, false, /no route serves "b"/],
  [{ routes: [echo("a", { ask: "b" }), echo("b", { ask: "a" })] }, false, /loop/],
  [{ routes: [echo("a*", { ask: "allows" })] }, false, /loop/],
  [{ listeners: [{ url: ANY_PORT, admin: "public" }] }, false, /expected listener, or claims/],
  [{ routes: [echo("a", ADMIN)] }, true, /warning: .*add auth.jwt to a listener/],
  [{ routes: [echo("a", "upstreams")] }, true, /warning: .*add it to an upstream's may_call/],
  [{ listeners: [{ url: ANY_PORT, admin: ADMIN }] }, true, /warning: .*nobody can read \/metrics/],
  [{ routes: [echo("a", { ask: "b" }), echo("b", "upstreams")] }, true, /^$/],
];

test("check refuses a rule that is wrong, and warns of one that nobody can meet", async (t) => {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  for (const [config, loads, pattern] of CHECKS) {
    writeFileSync(file, JSON.stringify({ upstreams, ...config }));
    const { status, stderr } = await run([BINARY, "check", "-c", file]);
    assert.match(stderr, pattern);
    assert.equal(status === 0, loads, stderr);
  }
});
