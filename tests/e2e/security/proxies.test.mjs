// trusted_proxies: whose X-Forwarded-For and X-Forwarded-Proto count.
import assert from "node:assert/strict";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { rawConnection } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";

const behind = (...trusted_proxies) =>
  serve(thisFile, {
    http: { trusted_proxies },
    log: { calls: true },
    upstreams: { w: { ...stdioWorker("kkrpc"), context: true } },
    routes: [
      { match: "echo", upstream: "w" },
      { match: "once", upstream: "w", rewrite: "echo", rate_limit: "1/h" },
    ],
  });
const gateway = await behind("127.0.0.1", "10.0.0.0/9", "fd00::/8");
const untrusting = await behind("10.0.0.0/8", "::1");
const ECHO = { id: 1, method: "echo", params: {} };

test("the caller is the right-most address that is not trusted, over HTTP and WebSocket", async (t) => {
  for (const [forwarded, caller] of [
    ["192.0.2.9, 192.0.2.1", "192.0.2.1"],
    ["192.0.2.1,10.127.0.1, fd12::1", "192.0.2.1"],
    ["192.0.2.1, 10.128.0.1", "10.128.0.1"],
    [["192.0.2.9", "192.0.2.1", "10.0.0.1"], "192.0.2.1"],
    ["192.0.2.1:4711, 10.0.0.1:80,", "192.0.2.1"],
    ["[2001:DB8:0::1]:4711", "2001:db8::1"],
    ["2001:db8::1:80", "2001:db8::1:80"],
    ["::ffff:192.0.2.1", "192.0.2.1"],
    ["10.0.0.2, 10.0.0.1", "10.0.0.2"],
    ["192.0.2.1, unknown, 10.0.0.1", "10.0.0.1"],
    ["192.0.2.1, 192.0.2.256", "127.0.0.1"],
    ["", "127.0.0.1"],
  ]) {
    const headers = { "x-forwarded-for": forwarded };
    const wire = await gateway.wire(t, "/rpc", { headers });
    for (const { result } of [(await gateway.post("/rpc", ECHO, headers)).json, await wire.ask(ECHO)])
      assert.equal(result._req.remote, caller, String(forwarded));
  }
  await gateway.logs(/10\.128\.0\.1/);
});

test("each request of a kept connection has its own caller and rate limit", async (t) => {
  const { socket, head, receives } = await rawConnection(t, gateway.url);
  for (const from of ["192.0.2.1", "192.0.2.2", undefined, "192.0.2.1"])
    socket.write(`${head("/rpc/once", "Content-Length: 2", ...(from ? [`X-Forwarded-For: ${from}`] : []))}{}`);
  const received = await receives(/(HTTP\/1\.1 \d{3}[^]*){4}/);
  assert.deepEqual(received.match(/(?<=HTTP\/1\.1 )\d{3}/g), ["200", "200", "200", "429"]);
});

test("the scheme of a description comes from a trusted proxy, and nothing counts from another peer", async () => {
  const headers = { "x-forwarded-for": "192.0.2.1", "x-forwarded-proto": "HTTPS, http" };
  assert.match((await gateway.get("/openrpc.json", headers)).json.servers[0].url, /^https:/);
  assert.match((await untrusting.get("/openrpc.json", { "x-forwarded-proto": "https" })).json.servers[0].url, /^http:/);
  assert.equal((await untrusting.post("/rpc", ECHO, headers)).json.result._req.remote, "127.0.0.1");
});
