// An issuer's keys at a jwks_url: rotation, bounds, outages and reloads.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { certificate } from "../support/certificates.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { issuer, signingKey } from "../support/issuer.mjs";
import { bearer } from "../support/tokens.mjs";
import { eventually, Inbox, inTime } from "../support/wait.mjs";

const [one, two, three, four, five] = await Promise.all(["1", "2", "3", "4", "5"].map((kid) => signingKey(kid)));
const BRIEFLY = { "Cache-Control": "public, max-age=1" };

const serveFor = (scope, { url }, { algorithms = ["ES256"], threads = 1, env } = {}) =>
  serve(
    scope,
    {
      threads,
      http: { auth: { bearer: ["operator"], cookie: "session", jwt: { jwks_url: url, algorithms, audience: "books" } } },
      upstreams: { sample: stdioWorker("kkrpc") },
      routes: [
        { match: "echo", upstream: "sample" },
        { match: "open", upstream: "sample", rewrite: "echo", access: "public" },
      ],
    },
    { env },
  );
const statusOf = async (gateway, token) => (await gateway.post("/rpc/echo", { params: {} }, bearer(token))).status;
const answers = async (wire) => assert.ok((await wire.ask({ id: 1, method: "echo", params: {} })).result);

async function reload(gateway, edit) {
  const file = gateway.process.spawnargs.at(-1);
  const config = JSON.parse(readFileSync(file, "utf8"));
  edit(config.listeners[0].auth);
  config.listeners[0].auth.bearer.push(`reloaded-${config.listeners[0].auth.bearer.length}`);
  writeFileSync(file, JSON.stringify(config));
  gateway.process.kill("SIGHUP");
  const fresh = config.listeners[0].auth.bearer.at(-1);
  await eventually("the reload is done", async () => (await statusOf(gateway, fresh)) === 200);
}

test("each kind of key in a set verifies its tokens, with or without a kid", async (t) => {
  const algorithms = ["RS256", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA", "Ed25519"];
  const keys = await Promise.all(algorithms.map((alg) => signingKey(alg, alg)));
  const gateway = await serveFor(t, await issuer(t, keys), { algorithms });
  for (const { jwk, token, signWith } of keys) {
    const forged = token.replace(/\.[^.]*\./, `.${Buffer.from('{"aud":"books"}').toString("base64url")}.`);
    const tokens = [token, await signWith({ kid: undefined }), forged];
    assert.deepEqual(await Promise.all(tokens.map((each) => statusOf(gateway, each))), [200, 200, 401], jwk.kid);
  }
});

test("keys for another use or algorithm, and unknown or broken ones, are skipped", async (t) => {
  const changed = ({ jwk }, members) => ({ jwk: { ...jwk, ...members } });
  const source = await issuer(t, [
    ...[null, { kty: "AKP" }, { kty: "oct", k: "YWJj" }, { kty: "RSA", n: "!", e: 3 }].map((jwk) => ({ jwk })),
    changed(two, { use: "enc" }),
    changed(three, { alg: "ES384" }),
    changed(four, { key_ops: ["deriveKey"] }),
    changed(one, { use: "sig", alg: "ES256", key_ops: ["verify"] }),
  ]);
  const gateway = await serveFor(t, source);
  const statuses = await Promise.all([one, two, three, four].map(({ token }) => statusOf(gateway, token)));
  assert.deepEqual(statuses, [200, 401, 401, 401]);
});

test("rotations in a row are picked up, over HTTP and WebSocket, on every thread", async (t) => {
  const source = await issuer(t, [one]);
  const gateway = await serveFor(t, source, { threads: 2 });
  assert.equal(await statusOf(gateway, one.token), 200);
  for (const key of [two, three, four]) {
    source.keys.push(key);
    assert.deepEqual(await Promise.all([1, 2, 3, 4].map(() => statusOf(gateway, key.token))), [200, 200, 200, 200]);
  }
  source.keys.push(five);
  await answers(await gateway.wire(t, `/rpc?access_token=${five.token}`));
});

test("a cookie waits for its key too, and counts as none if the key stays unknown", async (t) => {
  const source = await issuer(t, [one]);
  const gateway = await serveFor(t, source);
  const withCookie = async (method, { token }) => {
    const headers = { Cookie: `session=${token}`, "Content-Type": "application/json", Origin: gateway.url };
    return (await gateway.post(`/rpc/${method}`, { params: {} }, headers)).status;
  };
  assert.equal(await withCookie("echo", one), 200);
  source.keys.push(two);
  assert.equal(await withCookie("echo", two), 200);
  assert.deepEqual([await withCookie("open", three), await withCookie("echo", three)], [200, 401]);
  assert.equal((await gateway.post("/rpc/open", { params: {} }, bearer(three.token))).status, 401);
});

test("requests wait for one shared fetch, while other callers go on", async (t) => {
  const source = await issuer(t, [one]);
  const gateway = await serveFor(t, source);
  assert.equal(await statusOf(gateway, one.token), 200);
  const asked = new Inbox("a fetch");
  source.answer = (response) => asked.put(response);
  const waiting = Promise.all([1, 2, 3].map(() => statusOf(gateway, two.token)));
  const response = await asked.take();
  assert.equal(await statusOf(gateway, one.token), 200);
  source.keys.push(two);
  response.end(source.document());
  assert.deepEqual([await waiting, source.fetches], [[200, 200, 200], 2]);
});

test("unknown keys cause few fetches, whatever the number of threads", async (t) => {
  const source = await issuer(t, [one]);
  const started = performance.now();
  const gateway = await serveFor(t, source, { threads: 3 });
  for (let i = 0; i < 40; i++) assert.equal(await statusOf(gateway, await two.signWith({ kid: `made-up-${i}` })), 401);
  assert.ok(source.fetches <= 4 + (performance.now() - started) / 5000, `${source.fetches} fetches`);
});

test("a withdrawn key stops working, and only its WebSockets close", async (t) => {
  const source = await issuer(t, [one, two], BRIEFLY);
  const gateway = await serveFor(t, source);
  const keptAlive = async () => {
    const response = await fetch(`${gateway.url}/openrpc.json`, { headers: bearer(one.token) });
    await response.text();
    return response.status;
  };
  assert.equal(await keptAlive(), 200);
  const closed = once(await gateway.webSocket(t, `/rpc?access_token=${one.token}`), "close");
  const staying = await gateway.wire(t, `/rpc?access_token=${two.token}`);
  source.keys = [two];
  assert.equal((await inTime("the connection to close", closed))[0], 1008);
  assert.equal(await keptAlive(), 401);
  await answers(staying);
  // The leak check waits for fetch's idle connections, which a stop closes at once.
  await gateway.stop();
});

for (const [fault, answer, cause] of [
  ["an error", (response) => response.writeHead(500).end(), /HTTP 500/],
  ["a page", (response) => response.end("<html>"), /not a JWK set/],
  ["an empty set", (response) => response.end('{"keys":[]}'), /not a JWK set/],
  ["a huge reply", (response) => response.end(" ".repeat(2 ** 20 + 1)), /is past 1 ?MiB/],
  ["silence", () => {}, /did not answer within/],
]) {
  test(`the last good keys stay after ${fault}`, async (t) => {
    const source = await issuer(t, [one]);
    const gateway = await serveFor(t, source);
    assert.equal(await statusOf(gateway, one.token), 200);
    source.answer = answer;
    assert.equal(await statusOf(gateway, two.token), 401);
    await gateway.logs(cause);
    assert.ok((await gateway.counter("jwks_failures_total")) > 0);
    assert.equal(await statusOf(gateway, await one.signWith()), 200);
  });
}

test("with no keys yet callers get 503, and the gateway retries by itself", async (t) => {
  const source = await issuer(t, [one]);
  source.answer = (response) => response.destroy();
  const gateway = await serveFor(t, source);
  await gateway.logs(/cannot fetch the keys/);
  await eventually("it has tried again", () => source.fetches > 1);
  const reply = await gateway.post("/jsonrpc", { jsonrpc: "2.0", id: 1, method: "echo" }, bearer(one.token));
  assert.deepEqual([reply.status, reply.headers["retry-after"]], [503, "5"]);
  assert.match(reply.json.error.message, /jwks_url/);
  assert.equal((await gateway.get("/metrics", bearer(one.token))).status, 503);
  assert.deepEqual([await statusOf(gateway, one.token), await statusOf(gateway, "no-jwt")], [503, 401]);
  source.answer = undefined;
  await eventually("the token passes", async () => (await statusOf(gateway, one.token)) === 200);
});

test("a fetch follows a redirect to TLS, and takes gzip", async (t) => {
  const authority = await certificate(t, "authority");
  const { cert, key } = await certificate(t, "issuer", { issuer: authority, names: "IP:127.0.0.1" });
  const source = await issuer(t, [one]);
  const zipped = (_, response) => response.writeHead(200, { "Content-Encoding": "gzip" }).end(gzipSync(source.document()));
  const { port } = await listen(t, createServer({ cert, key }, zipped));
  source.answer = (response) => response.writeHead(302, { Location: `https://127.0.0.1:${port}/keys` }).end();
  const trusting = await serveFor(t, source, { env: { SSL_CERT_FILE: authority.files.cert } });
  assert.equal(await statusOf(trusting, one.token), 200);
  assert.equal(await statusOf(await serveFor(t, source), one.token), 503);
});

test("a reload keeps the keys of an unchanged URL, and WebSockets whose key a new URL has", async (t) => {
  const source = await issuer(t, [one, two]);
  const gateway = await serveFor(t, source);
  const wire = await gateway.wire(t, `/rpc?access_token=${one.token}`);
  const closed = once(await gateway.webSocket(t, `/rpc?access_token=${two.token}`), "close");
  source.answer = (response) => response.writeHead(500).end();
  await reload(gateway, ({ jwt }) => (jwt.leeway = "1s"));
  assert.deepEqual([await statusOf(gateway, two.token), source.fetches], [200, 1]);
  const moved = await issuer(t, [one]);
  await reload(gateway, ({ jwt }) => (jwt.jwks_url = moved.url));
  assert.equal((await inTime("the connection to close", closed))[0], 1008);
  await answers(wire);
});
