// Which web pages and Host names may reach a listener.
import assert from "node:assert/strict";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { request } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";

const LISTED = "https://app.example";
const upstreams = { sample: stdioWorker("kkrpc") };
const gateway = await serveByName(thisFile, { upstreams, http: { origins: [LISTED], hosts: ["api.example"] } });

const callWith = (headers) => gateway.post("/rpc/sample.nothing", {}, headers);
const preflight = (Origin) =>
  request(`${gateway.url}/rpc/sample.nothing`, {
    method: "OPTIONS",
    headers: { Origin, "Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "content-type" },
  });

test("no Origin, the listener's own and a listed one pass, upgrades included", async (t) => {
  for (const headers of [{}, { Origin: gateway.url }, { Origin: LISTED }]) {
    assert.equal((await callWith(headers)).status, 200);
    const wire = await gateway.wire(t, "/rpc", { headers });
    assert.equal((await wire.ask({ id: 1, method: "sample.nothing" })).result, null);
  }
});

for (const Origin of [
  "https://other.example",
  `${LISTED}.other.example`,
  `${LISTED}:8443`,
  "http://app.example",
  "http://127.0.0.1:1",
  "null",
]) {
  test(`Origin ${Origin} gets 403, and its call does not run`, async (t) => {
    const notice = { jsonrpc: "2.0", method: "sample.remember", params: [Origin] };
    const response = await gateway.post("/jsonrpc", notice, { Origin });
    assert.deepEqual([response.status, response.headers["access-control-allow-origin"]], [403, undefined]);
    assert.equal((await gateway.call("sample.recall", [Origin])).result, false);
    assert.equal((await preflight(Origin)).status, 403);
    await assert.rejects(gateway.wire(t, "/rpc", { origin: Origin }), /403/);
  });
}

test("the refusal names the setting that would allow it", async () => {
  for (const [headers, setting] of [
    [{ Origin: "https://other.example" }, /origins/],
    [{ Host: "other.example" }, /hosts/],
  ]) {
    const { error } = (await callWith(headers)).json;
    assert.equal(error.code, -32017);
    assert.match(error.message, setting);
  }
});

test("Preflights: a listed origin may POST JSON", async () => {
  const { status, headers } = await preflight(LISTED);
  assert.deepEqual([status, headers["access-control-allow-origin"]], [204, LISTED]);
  assert.match(headers["access-control-allow-methods"], /POST/);
  assert.match(headers["access-control-allow-headers"], /content-type/i);
});

test("Preflights: error responses carry CORS headers too", async () => {
  const tooLarge = { "Content-Length": 2 ** 30 };
  for (const [path, body, status, extra] of [
    ["/rpc/sample.nothing", {}, 200],
    ["/rpc/sample.nothing", { id: null }, 204],
    ["/rpc/sample.refuse", {}, 400],
    ["/rpc/unrouted", {}, 404],
    ["/rpc/sample.nothing", {}, 413, tooLarge],
  ]) {
    const response = await gateway.post(path, body, { Origin: LISTED, ...extra });
    assert.deepEqual([response.status, response.headers["access-control-allow-origin"]], [status, LISTED]);
    assert.match(response.headers.vary, /origin/i);
  }
});

test("a loopback listener takes loopback and listed Host names only", async (t) => {
  for (const Host of ["localhost:8080", "LOCALHOST", "127.0.0.1", "[::1]:8080", "api.example", "api.example:443"]) {
    assert.equal((await callWith({ Host })).status, 200, Host);
  }
  for (const Host of ["other.example", "localhost.other.example", "127.0.0.1.other.example"]) {
    // A rebound name is its own origin, so only the Host rule stops it.
    assert.equal((await callWith({ Host, Origin: `http://${Host}` })).status, 403, Host);
    await assert.rejects(gateway.wire(t, "/rpc", { headers: { Host } }), /403/);
  }
});

test('origins: ["*"] lets every page in', async (t) => {
  const open = await serveByName(t, { upstreams, http: { origins: ["*"] } });
  const { status, headers } = await open.post("/rpc/sample.nothing", {}, { Origin: "https://other.example" });
  assert.equal(status, 200);
  assert.match(headers["access-control-allow-origin"], /^(\*|https:\/\/other\.example)$/);
});
