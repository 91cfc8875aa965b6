// Requests that follow one another on one HTTP connection share nothing, and each is checked afresh.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { text as readText } from "node:stream/consumers";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, launch, serve } from "../support/gateway.mjs";
import { listen, rawConnection, toWire } from "../support/http.mjs";
import { isRunning } from "../support/processes.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { bearer, JWT_SECRET, sign } from "../support/tokens.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const sample = stdioWorker("kkrpc");
const CONFIG = {
  upstreams: { mirror: { ...sample, context: true }, own: { ...sample, session: "per-client" }, sample },
  routes: [
    { match: "whoami", upstream: "mirror", rewrite: "echo" },
    { match: "own.*", upstream: "own", rewrite: "*" },
    { match: "*", upstream: "sample" },
  ],
};
const message = (method, params = {}) => ({ jsonrpc: "2.0", id: 1, method, params });

/** Returns a function that posts, and that fails if a request does not go on the first one's connection. */
function keptAlive(scope, gateway) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  defer(scope, () => agent.destroy());
  let first;
  return async (path, body = { params: {} }, headers = {}) => {
    const outgoing = http.request(gateway.url + path, { method: "POST", headers, agent }).end(toWire(body));
    const [response] = await inTime(`the response from ${path}`, once(outgoing, "response"));
    assert.ok(response.socket === (first ??= response.socket), "the connection was not kept");
    const text = await readText(response);
    const isJson = response.headers["content-type"]?.includes("json");
    return { status: response.statusCode, headers: response.headers, text, ...(isJson && JSON.parse(text)) };
  };
}

test("each request has its own session, and only its own traceparent", async (t) => {
  const post = keptAlive(t, await serve(t, CONFIG));
  const traceparent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
  const seen = [];
  for (const headers of [{}, { traceparent }, {}]) seen.push((await post("/rpc/whoami", undefined, headers)).result);
  for (let i = 0; i < 2; i++) seen.push((await post("/jsonrpc", message("whoami"))).result);
  assert.equal(new Set(seen.map(({ _ctx }) => _ctx.session)).size, 5);
  assert.deepEqual(
    seen.map(({ _req }) => _req.traceparent ?? "none"),
    ["none", traceparent, "none", "none", "none"],
  );
});

test("each request has its own per-client child, which ends while the connection stays", async (t) => {
  const post = keptAlive(t, await serve(t, CONFIG));
  const pids = new Set();
  for (let i = 0; i < 3; i++) {
    await post("/rpc/whoami");
    const { result: pid } = await post("/rpc/own.pid");
    pids.add(pid);
    await eventually("the request's child has ended", () => !isRunning(pid));
  }
  assert.equal(pids.size, 3);
});

test("no status, method, header or format carries over to the next request", async (t) => {
  const origin = "https://app.example";
  const post = keptAlive(t, await serve(t, { ...CONFIG, http: { origins: [origin] } }));
  const failed = await post("/rpc/missing", undefined, { origin });
  assert.deepEqual([failed.status, failed.headers["access-control-allow-origin"]], [404, origin]);
  const next = await post("/rpc/echo", { params: { a: 1 } });
  assert.deepEqual([next.status, next.result, next.headers["access-control-allow-origin"]], [200, { a: 1 }, undefined]);
  assert.match((await post("/rpc")).error.message, /names no method/);
  assert.equal((await post("/rpc/echo", "{")).error.code, -32700);
  assert.equal((await post("/rpc/echo", { id: null, params: {} })).status, 204);
  const packed = await post("/rpc/echo", Buffer.from([0x80]), { "content-type": "application/msgpack" });
  assert.deepEqual([packed.status, packed.headers["content-type"]], [200, "application/msgpack"]);
  assert.deepEqual((await post("/rpc/echo", { params: { b: 2 } })).result, { b: 2 });
  assert.equal((await post("/jsonrpc", message("missing"))).status, 200);
  for (const value of [1, 2]) {
    const { text } = await post("/capnweb", `["push",["pipeline",0,["echo"],[${value}]]]\n["pull",1]`);
    assert.equal(text, `["resolve",1,${value}]`);
  }
});

test("Origin and Host are judged for each request", async (t) => {
  const gateway = await serve(t, CONFIG);
  const post = keptAlive(t, gateway);
  for (const [headers, status] of [
    [{}, 200],
    [{ origin: "https://other.example" }, 403],
    [{ origin: "https://other.example" }, 403],
    [{ origin: gateway.url }, 200],
    [{ origin: gateway.url, host: "localhost" }, 403],
    [{}, 200],
    [{ origin: "" }, 403],
    [{ host: "other.example" }, 403],
    [{}, 200],
  ])
    assert.equal((await post("/rpc/echo", undefined, headers)).status, status, JSON.stringify(headers));
});

test("requests may carry different tokens, or none", async (t) => {
  const post = keptAlive(t, await serve(t, { ...CONFIG, http: { auth: { jwt: { secret: JWT_SECRET } } } }));
  const [ada, bob] = [await sign({ sub: "ada" }), await sign({ sub: "bob" })];
  const seen = [];
  for (const token of [ada, ada, bob, undefined, bob, bob.slice(0, -2), `${bob}AA`, ada]) {
    const { status, result } = await post("/rpc/whoami", undefined, token && bearer(token));
    seen.push(result?._ctx.auth.sub ?? status);
  }
  assert.deepEqual(seen, ["ada", "ada", "bob", 401, "bob", 401, 401, "ada"]);
});

test("a token that has expired is refused on the next request", async (t) => {
  const post = keptAlive(t, await serve(t, { ...CONFIG, http: { auth: { jwt: { secret: JWT_SECRET } } } }));
  const expires = Date.now() + 3000;
  const headers = bearer(await sign({ exp: expires / 1000 }));
  assert.equal((await post("/rpc/echo", undefined, headers)).status, 200);
  await eventually("the token has expired", () => Date.now() > expires + 10);
  const { status, error } = await post("/rpc/echo", undefined, headers);
  assert.equal(status, 401);
  assert.match(error.message, /expired/);
});

test("what a reload takes away is refused on the next request", async (t) => {
  const [kept, revoked, origin] = ["a-token-that-is-kept", "a-token-that-is-gone", "https://app.example"];
  const file = join(scratchFolder(t), "rpcgate.yaml");
  const write = (keys) => writeFileSync(file, JSON.stringify({ ...CONFIG, listeners: [{ url: ANY_PORT, ...keys }] }));
  write({ auth: { bearer: [kept, revoked] }, origins: [origin] });
  const gateway = await launch(t, ["serve", "-c", file], { token: kept, perClient: ["own"] });
  async function reload(keys) {
    const from = gateway.log.length;
    write({ auth: { bearer: [kept] }, ...keys });
    gateway.process.kill("SIGHUP");
    await eventually("the reload is over", () => gateway.log.includes("reloaded the config", from));
  }
  const post = keptAlive(t, gateway);
  for (const [headers, keys, status] of [
    [bearer(revoked), { origins: [origin] }, 401],
    [{ ...bearer(kept), origin }, {}, 403],
    [bearer(kept), { endpoints: { "/api": "xrpc" } }, 404],
  ]) {
    assert.equal((await post("/rpc/echo", undefined, headers)).status, 200);
    await reload(keys);
    assert.equal((await post("/rpc/echo", undefined, headers)).status, status);
  }
});

test("pipelined requests have sessions of their own", async (t) => {
  const connection = await rawConnection(t, (await serve(t, CONFIG)).url);
  const request = (method) => connection.head(`/rpc/${method}`, "Content-Length: 0");
  connection.socket.write(["whoami", "__proto__", "whoami", "whoami"].map(request).join(""));
  const received = await connection.receives(/("session":"\w+"[^]*){3}/);
  assert.equal(new Set(received.match(/"session":"\w+"/g)).size, 3);
  assert.deepEqual(received.match(/(?<=HTTP\/1\.1 )\d+/g), ["200", "404", "200", "200"]);
});

test("a call to an HTTP upstream inherits nothing from the call before it", async (t) => {
  const ids = [];
  const server = http.createServer(async (incoming, response) => {
    const { id, method, params } = JSON.parse(await readText(incoming));
    ids.push(id);
    if (method === "unanswered") response.writeHead(503).end();
    else if (method === "asks") response.end(JSON.stringify([{ jsonrpc: "2.0", id, result: 0 }, message("back")]));
    else response.end(id ? JSON.stringify({ jsonrpc: "2.0", id, result: params }) : "");
  });
  const url = `http://127.0.0.1:${(await listen(t, server)).port}/`;
  const routes = [{ match: "*", upstream: "remote" }];
  const gateway = await serve(t, { upstreams: { remote: { dialect: "jsonrpc", url } }, routes });
  assert.deepEqual((await gateway.call("echo", [1])).result, [1]);
  assert.match((await gateway.call("unanswered")).error.message, /answered HTTP 503, and the body holds no answer/);
  assert.equal((await gateway.call("asks")).result, 0);
  assert.deepEqual((await gateway.call("echo", [2])).result, [2]);
  await gateway.post("/jsonrpc", { jsonrpc: "2.0", method: "echo" });
  await eventually("the notification has arrived", () => ids.length === 5);
  assert.deepEqual((await gateway.call("echo", [3])).result, [3]);
  assert.deepEqual(ids, [1, 1, 1, 1, undefined, 1]);
});
