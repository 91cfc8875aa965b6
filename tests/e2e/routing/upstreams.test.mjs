// Upstreams over the network, and how they fail.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { createApi } from "../support/api.mjs";
import { webSocketServer } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { eventually, inTime } from "../support/wait.mjs";

/** Serves `server` as the upstream "remote". */
async function serveRemote(t, server, scheme, options) {
  const { port, stop } = await listen(t, server);
  const remote = { dialect: "jsonrpc", url: `${scheme}://127.0.0.1:${port}/api`, ...options };
  return { gateway: await serveByName(t, { upstreams: { remote } }), port, stop };
}

/** A JSON-RPC server that answers with the method's name, unless `intercept` returns true. */
function httpWorker(intercept = () => false) {
  return http.createServer(async (request, response) => {
    const { id, method } = await readJson(request);
    if (!intercept(method, response, id)) response.end(JSON.stringify({ jsonrpc: "2.0", id, result: method }));
  });
}

test("a WebSocket upstream that drops fails its pending calls, is not ready, and is reconnected", async (t) => {
  const api = createApi();
  const { gateway, port, stop } = await serveRemote(t, webSocketServer("jsonrpc", api), "ws", { timeout: "10m" });
  await gateway.ready();
  const pending = gateway.post("/jsonrpc", [
    { jsonrpc: "2.0", id: 1, method: "remote.waitFor", params: ["never"] },
    { jsonrpc: "2.0", method: "remote.remember", params: ["arrived"] },
  ]);
  await api.waitFor("arrived");
  await stop();
  assert.equal((await pending).json[0].error.code, -32010);
  const { status, text } = await gateway.get("/readyz");
  assert.equal(status, 503);
  assert.match(text, /remote/);

  await listen(t, webSocketServer("jsonrpc"), port);
  await gateway.ready();
  assert.equal((await gateway.call("remote.recall", ["arrived"])).result, false, "a call was sent again");
});

test("calls wait, in order, for an upstream that is still connecting", async (t) => {
  const seen = [];
  const worker = webSocketServer("jsonrpc", { echo: (value) => seen.push(value) });
  const gate = http.createServer();
  const upgrade = once(gate, "upgrade");
  const { gateway } = await serveRemote(t, gate, "ws");
  const handshake = await inTime("the gateway to connect", upgrade);

  const caller = await gateway.wire(t, "/jsonrpc");
  for (const id of [1, 2, 3]) caller.send({ jsonrpc: "2.0", id, method: "remote.echo", params: [id] });
  // This refusal comes at once, so the three calls have been read by then.
  assert.equal((await caller.ask({ jsonrpc: "2.0", id: 4, method: "unrouted" })).id, 4);
  worker.emit("upgrade", ...handshake);
  for (const id of [1, 2, 3]) assert.equal((await caller.next()).id, id);
  assert.deepEqual(seen, [1, 2, 3]);
});

test("connections to an HTTP upstream are reused", async (t) => {
  const used = new Set();
  const { gateway } = await serveRemote(
    t,
    httpWorker().on("request", ({ socket }) => used.add(socket)),
    "http",
  );
  // A pause longer than any that the server has yet allowed costs a new connection, so only most calls reuse one.
  for (let round = 0; round < 40; round++) assert.equal((await gateway.call("remote.m")).result, "m");
  assert.ok(used.size <= 10, `40 calls took ${used.size} connections`);
});

test("Stale keep-alive: an upstream that closes idle connections causes no errors", async (t) => {
  const server = httpWorker();
  const { gateway } = await serveRemote(t, server, "http");
  for (let round = 0; round < 5; round++) {
    assert.equal((await gateway.call("remote.m")).result, "m");
    await sleep(10);
    server.closeIdleConnections();
    await eventually(
      "the connection is closed",
      () => new Promise((resolve) => server.getConnections((_, count) => resolve(count === 0))),
    );
  }
});

test("Stale keep-alive: a call that was read before the close is not sent again", async (t) => {
  let charges = 0;
  const server = httpWorker((method, response) => method === "charge" && ++charges && response.destroy());
  const { gateway } = await serveRemote(t, server, "http");
  await gateway.call("remote.warm");
  assert.equal((await gateway.call("remote.charge")).error.code, -32010);
  assert.equal((await gateway.call("remote.after")).result, "after");
  assert.equal(charges, 1);
});

test("an HTTP upstream that refuses connections is 503 until it is back", async (t) => {
  const { gateway, port, stop } = await serveRemote(t, httpWorker(), "http");
  await stop();
  const { status, json } = await gateway.post("/rpc/remote.m");
  assert.deepEqual([status, json.error.code], [503, -32010]);
  await listen(t, httpWorker(), port);
  await eventually("calls pass again", async () => (await gateway.call("remote.m")).result === "m");
});

test("a JSON-RPC error counts whatever HTTP status carries it; a status without one is named", async (t) => {
  const error = { code: 4711, message: "no", data: [] };
  const server = httpWorker((method, response, id) =>
    response.writeHead(500).end(method === "fault" ? JSON.stringify({ jsonrpc: "2.0", id, error }) : "Oops"),
  );
  const { gateway } = await serveRemote(t, server, "http");
  assert.deepEqual((await gateway.call("remote.fault")).error, error);
  assert.match((await gateway.call("remote.crash")).error.message, /500/);
});

test("a timeout toward an HTTP upstream closes that connection", async (t) => {
  let closed = false;
  const server = httpWorker((method, response) => response.on("close", () => (closed = true)));
  const { gateway } = await serveRemote(t, server, "http", { timeout: "1s" });
  assert.equal((await gateway.call("remote.m")).error.code, -32011);
  await eventually("the upstream sees the close", () => closed);
});

test("a method's name stays one path segment in the URL of an xRPC upstream", async (t) => {
  const server = http.createServer((request, response) => response.end(JSON.stringify({ result: request.url })));
  const { gateway } = await serveRemote(t, server, "http", { dialect: "xrpc" });
  assert.equal((await gateway.call("remote.book.list")).result, "/api/book.list");
  const odd = "a/b?c#d é\r\nX: y";
  const { result: url } = await gateway.call(`remote.${odd}`);
  assert.match(url, /^\/api\/[^/?#]+$/);
  assert.equal(decodeURIComponent(url), `/api/${odd}`);
});
