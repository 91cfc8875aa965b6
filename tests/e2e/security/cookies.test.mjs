// auth.cookie, cookie_from and credentials, as the headers of browsers meet them.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import https from "node:https";
import { join } from "node:path";
import { test } from "node:test";
import { newHttpBatchRpcSession } from "capnweb";
import { DIALECTS } from "../peers/index.mjs";
import { certificate } from "../support/certificates.mjs";
import { connectClient, stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, BINARY } from "../support/gateway.mjs";
import { request } from "../support/http.mjs";
import { run } from "../support/processes.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { serveSignIn } from "../support/sign-in.mjs";
import { ask, boundUrls, socketWire } from "../support/sockets.mjs";
import { bearer, secondsFromNow, sign } from "../support/tokens.mjs";

const LISTED = "https://app.example";
const echo = (match, upstream) => ({ match, upstream, rewrite: "echo", params: ["value"], cookie_from: "token" });
const gateway = await serveSignIn(thisFile, {
  http: { origins: [LISTED, "null"], credentials: true, trusted_proxies: ["127.0.0.1"] },
  listeners: [{ url: "tcp://127.0.0.1:0", dialect: "jsonrpc" }, { url: ANY_PORT }],
  upstreams: { xidl: stdioWorker("xidl"), capnweb: stdioWorker("capnweb") },
  routes: [
    echo("xidlLogin", "xidl"),
    echo("capnwebLogin", "capnweb"),
    { ...echo("streamed", "w"), stream: "server" },
    { ...echo("once", "w"), rate_limit: "1/h" },
    { match: "mark", upstream: "w", rewrite: "remember", params: ["key"], cookie_from: "token" },
    { match: "recall", upstream: "w", params: ["key"] },
  ],
});
const open = await serveSignIn(thisFile, { http: { origins: ["*"] } });
const plain = await serveSignIn(thisFile, { http: { origins: [LISTED] } });
const ada = await sign({ sub: "ada" });
const signedIn = { cookie: `theme=dark; xsession=1; session=${ada}` };

const login = (value, headers, at = gateway) => at.post("/rpc/login", { params: { value } }, headers);
const hasRun = async (key) => (await gateway.post("/rpc/recall", { params: { key } }, signedIn)).json.result;

/** Who the worker is told is calling, over HTTP and over a WebSocket. */
async function users(t, at, headers) {
  const message = { id: 1, method: "whoami", params: {} };
  const wire = await at.wire(t, "/rpc", { headers });
  const answers = [(await at.post("/rpc", message, headers)).json, await wire.ask(message)];
  return answers.map(({ result }) => result._ctx.auth?.sub);
}

test("the token moves into a cookie that lasts as long as it does", async () => {
  const token = await sign({ sub: "ada", name: "???>>>~~~", exp: secondsFromNow(3600) });
  const { headers, json } = await login({ token, name: "Ada" });
  assert.deepEqual(json.result, { name: "Ada" });
  const [cookie, age] = headers["set-cookie"][0].split("; Max-Age=");
  assert.equal(cookie, `session=${token}; Path=/; HttpOnly; SameSite=Lax`);
  assert.ok(age > 3000 && age <= 3600, age);
  assert.equal(headers["cache-control"], "no-store");
});

test("a null clears the cookie, and a result without the member leaves it", async () => {
  const { headers } = await login({ token: null });
  assert.deepEqual(headers["set-cookie"], ["session=; Path=/; HttpOnly; SameSite=Lax; Max-Age=0"]);
  for (const value of [1, null, { name: "Ada" }]) {
    const response = await login(value);
    assert.deepEqual([response.json.result, response.headers["set-cookie"]], [value, undefined]);
  }
});

test("only a trusted proxy makes the cookie Secure", async () => {
  const cookieAt = async (at) =>
    (await login({ token: "t" }, { "x-forwarded-proto": "https" }, at)).headers["set-cookie"][0];
  assert.equal(await cookieAt(gateway), "session=t; Path=/; HttpOnly; SameSite=Lax; Secure");
  assert.equal(await cookieAt(plain), "session=t; Path=/; HttpOnly; SameSite=Lax");
});

test("the cookie is Secure over TLS, whatever the caller says", async (t) => {
  const { files, cert } = await certificate(t, "gateway", { names: "IP:127.0.0.1" });
  const listener = { url: "https://127.0.0.1:0", tls: files, auth: { cookie: "session", bearer: "t" } };
  const [url] = await boundUrls(await serveSignIn(t, { listeners: [listener] }), "https");
  const options = { method: "POST", ca: cert, agent: false, headers: { "x-forwarded-proto": "http" } };
  const outgoing = https.request(`${url}/jsonrpc`, options).end(JSON.stringify(ask("login", { token: "t" })));
  const [response] = await once(outgoing, "response");
  assert.deepEqual(response.resume().headers["set-cookie"], ["session=t; Path=/; HttpOnly; SameSite=Lax; Secure"]);
});

test("XIDL's wrapping does not hide the member", async () => {
  const { headers, json } = await gateway.post("/xidl", { ...ask("xidlLogin"), params: { value: { token: "t" } } });
  assert.deepEqual([json.result, headers["set-cookie"].length], [{ return: {} }, 1]);
});

test("a value that cannot be a cookie is a fault, and reaches no header", async () => {
  for (const token of ["hush\r\nX-A: 1", "hush; Domain=a", "hush é", "", "hush".repeat(1024), 7, { hush: 1 }]) {
    const { headers, json, text } = await login({ token });
    assert.deepEqual([json.error.code, headers["set-cookie"]], [-32015, undefined]);
    assert.match(json.error.message, /cannot be a cookie/);
    assert.doesNotMatch(text, /hush/);
  }
});

test("every dialect loses the member over HTTP, and is refused before the call runs on a WebSocket", async (t) => {
  for (const [dialect, { connectHttp, PATH }] of Object.entries(DIALECTS)) {
    const overHttp = connectHttp(gateway.url + PATH);
    const value = { token: ada, n: 1 };
    const params = ["xrpc", "xidl"].includes(dialect) ? { value } : [value];
    for (const method of ["login", "xidlLogin", "capnwebLogin"])
      assert.deepEqual(await overHttp.call(method, params), { n: 1 }, `${dialect} ${method}`);
  }
  for (const dialect of ["jsonrpc", "kkrpc", "capnweb"]) {
    const client = await connectClient(t, gateway, dialect);
    await assert.rejects(client.call("mark", [dialect]), /was not run.*plain HTTP/);
    assert.equal(await hasRun(dialect), false);
  }
});

test("a batch sets the cookie, and a pipelined read does not get the token", async () => {
  const batch = [ask("login", { token: ada }), { ...ask("login", { token: "last" }), id: 2 }];
  const { headers, text } = await gateway.post("/jsonrpc", batch);
  assert.deepEqual([headers["set-cookie"].length, headers["cache-control"]], [2, "no-store"]);
  assert.doesNotMatch(text, /token/);
  const api = newHttpBatchRpcSession(`${gateway.url}/capnweb`);
  const result = api.capnwebLogin({ token: ada, name: "Ada" });
  assert.deepEqual(await Promise.all([result.token, result.name]), [undefined, "Ada"]);
});

test("a socket, a stream and a listener with no cookie are refused", async (t) => {
  const wire = await socketWire(t, (await boundUrls(gateway, "tcp"))[0]);
  assert.equal((await wire.ask(ask("mark", "tcp"))).error.code, -32014);
  assert.equal((await gateway.post("/rpc/streamed", {})).json.error.codename, "needs-http");
  const [, other] = await boundUrls(gateway, "http", 2);
  const { json } = await request(`${other}/jsonrpc`, { method: "POST", body: ask("mark", "other") });
  assert.match(json.error.message, /no `auth.cookie`/);
  assert.deepEqual([await hasRun("tcp"), await hasRun("other")], [false, false]);
});

test("a refusal on the WebSocket does not count toward the rate limit", async (t) => {
  const wire = await gateway.wire(t, "/rpc");
  assert.equal((await wire.ask({ id: 1, method: "once", params: {} })).error.codename, "needs-http");
  assert.equal((await gateway.post("/rpc/once", { params: { value: 1 } })).status, 200);
});

test("a header's token wins over the cookie, and a stale cookie counts as none", async (t) => {
  assert.deepEqual(await users(t, gateway, signedIn), ["ada", "ada"]);
  assert.deepEqual(await users(t, gateway, { ...signedIn, ...bearer(await sign({ sub: "bo" })) }), ["bo", "bo"]);
  assert.equal((await gateway.post("/rpc/whoami", {}, { ...signedIn, ...bearer("wrong") })).status, 401);
  for (const stale of ["junk", await sign({ sub: "ada", exp: secondsFromNow(-60) })]) {
    assert.deepEqual(await users(t, gateway, { cookie: `session=${stale}` }), [undefined, undefined]);
    assert.equal((await gateway.post("/rpc/recall", {}, { cookie: `session=${stale}` })).status, 401);
  }
});

test("the listener's own pages, and listed ones with credentials, are signed in", async (t) => {
  for (const page of [
    { origin: gateway.url, "sec-fetch-site": "same-origin" },
    { origin: gateway.url.replace("http", "https"), "x-forwarded-proto": "https" },
    { origin: LISTED, "sec-fetch-site": "same-site" },
  ])
    assert.deepEqual(await users(t, gateway, { ...signedIn, ...page }), ["ada", "ada"]);
});

test("no other page is signed in, or may sign a visitor in or out", async (t) => {
  for (const [at, page] of [
    [open, { origin: "https://other.example" }],
    [open, { origin: "http://127.0.0.1:1" }],
    [open, { origin: "null" }],
    [plain, { origin: LISTED }],
    [gateway, { origin: "null" }],
    [gateway, { "sec-fetch-site": "cross-site" }],
    [gateway, { "sec-fetch-site": "same-site" }],
    [gateway, { origin: gateway.url, "x-forwarded-proto": "https" }],
  ]) {
    const headers = { ...signedIn, ...page };
    assert.deepEqual(await users(t, at, headers), [undefined, undefined], JSON.stringify(page));
    assert.equal((await at.get("/metrics", headers)).status, 401);
    const response = await login({ token: null }, headers, at);
    assert.deepEqual([response.status, response.headers["set-cookie"]], [403, undefined]);
  }
});

test("credentials are allowed on answers, preflights, streams, refusals and pages", async () => {
  const allowed = async (at, origin) => {
    const responses = await Promise.all([
      at.post("/rpc/whoami", {}, { origin }),
      request(`${at.url}/rpc`, { method: "OPTIONS", headers: { origin } }),
      at.post("/rpc/count", { params: { length: 1 } }, { origin, accept: "text/event-stream", ...bearer(ada) }),
      at.post("/rpc/whoami", {}, { origin, ...bearer("wrong") }),
      at.get("/metrics", { origin }),
      at.get("/openrpc.json", { origin, ...bearer(ada) }),
    ]);
    return [...new Set(responses.map(({ headers }) => headers["access-control-allow-credentials"]))];
  };
  assert.deepEqual(await allowed(gateway, LISTED), ["true"]);
  assert.deepEqual(await allowed(gateway, "https://other.example"), [undefined]);
  assert.deepEqual(await allowed(plain, LISTED), [undefined]);
});

test("check names what is wrong with these keys", async (t) => {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  for (const [listener, routes, cause, loads = false] of [
    [{ origins: ["*"], credentials: true }, [], /credentials: with "\*"/],
    [{ auth: { bearer: "t", cookie: "a b" } }, [], /not a cookie's name/],
    [{ auth: { bearer: "t" } }, [echo("login", "w")], /warning: .*cookie_from: no listener has a cookie/, true],
    [{ trusted_proxies: ["proxy.example"] }, [], /expected an IP address/],
    [{ trusted_proxies: ["10.0.0.0/33"] }, [], /from 0 to 32/],
  ]) {
    const upstreams = { w: stdioWorker("kkrpc") };
    writeFileSync(file, JSON.stringify({ listeners: [{ url: ANY_PORT, ...listener }], upstreams, routes }));
    const { status, stderr } = await run([BINARY, "check", "-c", file]);
    assert.equal(status === 0, loads);
    assert.match(stderr, cause);
  }
});
