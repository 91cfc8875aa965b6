// `context: true` gives an upstream `_ctx` and `_req`, which no caller can forge; `traceparent` is passed along.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { SignJWT } from "jose";
import { DIALECTS } from "../peers/index.mjs";
import { request, unwrap } from "../peers/kkrpc.mjs";
import { connectClient, stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const TRACEPARENT = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
const FORGED = { _ctx: { session: "forged", auth: "forged" }, _req: { id: "forged" }, _other: "forged" };

const mirror = { ...stdioWorker("kkrpc"), context: true };
const strict = { type: "object", properties: { page: {} }, additionalProperties: false };
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc"], {
  upstreams: { mirror, jsonrpc: { context: true } },
  routes: [
    { match: "whole", upstream: "mirror", rewrite: "echo" },
    { match: "strict", upstream: "mirror", rewrite: "echo", schema: strict },
    { match: "spread", upstream: "mirror", rewrite: "echo", params: ["_ctx", "page"] },
    { match: "unlisted", upstream: "mirror", rewrite: "echo", params: ["page"] },
  ],
});

const isPositional = (dialect) => dialect === "kkrpc" || dialect === "capnweb";

for (const dialect of Object.keys(DIALECTS)) {
  const named = (params) => (isPositional(dialect) ? [params] : params);

  test(`a ${dialect} caller cannot forge _ctx or _req`, async (t) => {
    const { call } = await connectClient(t, gateway, dialect);
    const { _ctx, _req, ...rest } = await call("whole", named({ page: { _kept: 1 }, ...FORGED }));
    assert.deepEqual(rest, { page: { _kept: 1 } });
    assert.ok(_ctx.session && _req.id);
    assert.match(_req.remote, /127\.0\.0\.1/);
    assert.doesNotMatch(JSON.stringify([_ctx, _req]), /forged/);
  });

  test(`a ${dialect} caller cannot forge _ctx where names are spread`, async (t) => {
    const { call } = await connectClient(t, gateway, dialect);
    const outcome = await call("spread", { _ctx: FORGED._ctx, page: 1 }).catch(({ code }) => code);
    assert.ok(outcome === -32602 || (outcome.session && outcome.session !== "forged"), JSON.stringify(outcome));
  });

  test(`a ${dialect} connection is one session, and each call has an id of its own`, async (t) => {
    const [one, other] = [await connectClient(t, gateway, dialect), await connectClient(t, gateway, dialect)];
    const seen = [
      await one.call("whole", named({})),
      await one.call("whole", named({})),
      await other.call("whole", named({})),
    ];
    assert.equal(seen[0]._ctx.session, seen[1]._ctx.session);
    assert.notEqual(seen[0]._ctx.session, seen[2]._ctx.session);
    assert.equal(new Set(seen.map(({ _req }) => _req.id)).size, 3);
  });
}

test("a name that is escaped or repeated forges nothing", async () => {
  const params = String.raw`{"\u005fctx":"forged","_ctx":"forged","_ctx":"forged","page":1}`;
  const response = gateway.post("/jsonrpc", `{"jsonrpc":"2.0","id":1,"method":"jsonrpc.m","params":${params}}`);
  const text = await workers.jsonrpc.nextText();
  workers.jsonrpc.send({ jsonrpc: "2.0", id: JSON.parse(text).id, result: null });
  await response;
  assert.doesNotMatch(text, /forged/);
  assert.deepEqual(Object.keys(JSON.parse(text).params).sort(), ["_ctx", "_req", "page"]);
});

test("a pipelined result forges nothing", async (t) => {
  const { api } = await connectClient(t, gateway, "capnweb");
  assert.doesNotMatch(JSON.stringify(await api.whole(api.unlisted(FORGED))), /forged/);
});

test("an object among several positional arguments forges nothing", async () => {
  const response = await gateway.call("whole", [FORGED, "second"]);
  assert.doesNotMatch(JSON.stringify(response), /forged/);
});

test("a call without params gets the context too", async () => {
  assert.deepEqual(Object.keys((await gateway.call("whole")).result).sort(), ["_ctx", "_req"]);
});

test("the context is added after validation, and is spread only where params lists it", async () => {
  assert.ok((await gateway.call("strict", { page: 1 })).result._ctx);
  assert.ok((await gateway.call("spread", { page: 1 })).result.session);
  assert.equal((await gateway.call("unlisted", { page: 1 })).result, 1);
});

test("_ctx.auth holds a JWT's claims", async (t) => {
  const secret = "a secret that is long enough for HS256";
  const routes = [{ match: "whole", upstream: "mirror", rewrite: "echo" }];
  const guarded = await serve(t, { http: { auth: { jwt: { secret } } }, upstreams: { mirror }, routes });
  const token = await new SignJWT({ sub: "ada", roles: ["admin"] })
    .setProtectedHeader({ alg: "HS256" })
    .setExpirationTime("1h")
    .sign(Buffer.from(secret));
  const headers = { Authorization: `Bearer ${token}` };
  const { call } = await connectClient(t, guarded, "capnweb", { headers });
  for (const { _ctx } of [await call("whole", [{}]), (await guarded.post("/rpc/whole", {}, headers)).json.result])
    assert.deepEqual([_ctx.auth.sub, _ctx.auth.roles], ["ada", ["admin"]]);
});

test("a traceparent header reaches _req and kkrpc meta; a malformed one does not", async () => {
  const traced = (method, traceparent) => gateway.post(`/rpc/${method}`, { params: { page: 1 } }, { traceparent });
  assert.equal((await traced("whole", TRACEPARENT)).json.result._req.traceparent, TRACEPARENT);
  assert.equal((await traced("whole", "nonsense")).json.result._req.traceparent ?? null, null);
  const [, { meta, a }] = await Promise.all([traced("kkrpc.m", TRACEPARENT), answer(workers.kkrpc, {})]);
  assert.deepEqual([meta, a.map(unwrap)], [{ traceparent: TRACEPARENT }, [{ page: 1 }]]);
});

test("a traceparent in kkrpc meta becomes a header, and cannot add other headers", async (t) => {
  const received = [];
  const server = http.createServer(({ headers }, response) => {
    received.push([headers.traceparent, headers["x-injected"]]);
    response.end('{"result":null}');
  });
  const url = `http://127.0.0.1:${(await listen(t, server)).port}`;
  const via = await serve(t, {
    upstreams: { web: { dialect: "xrpc", url } },
    routes: [{ match: "*", upstream: "web" }],
  });
  for (const traceparent of [TRACEPARENT, `${TRACEPARENT}\r\nX-Injected: 1`])
    await via.post("/kkrpc", { ...request("1", "m"), meta: { traceparent } });
  assert.deepEqual(received, [
    [TRACEPARENT, undefined],
    [undefined, undefined],
  ]);
});
