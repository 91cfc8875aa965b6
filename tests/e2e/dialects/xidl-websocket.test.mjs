// XIDL's generated services over a WebSocket: a line in each message, and a close frame for a half-close.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { WebSocketServer } from "ws";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";
import { inTime } from "../support/wait.mjs";

const line = (value) => `${JSON.stringify(value)}\n`;
const server = http.createServer();
new WebSocketServer({ server }).on("connection", (socket) => {
  socket.once("message", (text) => {
    const { id, method, params } = JSON.parse(text);
    socket.send(line({ jsonrpc: "2.0", id, result: null }));
    if (method === "Counter.double") return socket.on("message", (item) => socket.send(line(2 * JSON.parse(item))));
    socket.send(line(1));
    socket.send(line(2), () => (params.cut ? socket.terminate() : socket.close(params.code)));
  });
});
const { port } = await listen(thisFile, server);
const gateway = await serve(thisFile, {
  http: { streams: "runtime" },
  upstreams: { x: { dialect: "xidl", url: `ws://127.0.0.1:${port}`, streams: "runtime" } },
  routes: [
    { match: "Counter.count", upstream: "x", stream: "server" },
    { match: "Counter.double", upstream: "x", stream: "bidi", params: ["items"] },
  ],
});

test("only an orderly close completes a stream", async () => {
  for (const params of [{}, { code: 1000 }]) {
    assert.deepEqual((await gateway.call("Counter.count", params)).result, [1, 2]);
  }
  for (const params of [{ code: 1011 }, { cut: true }]) {
    assert.equal((await gateway.call("Counter.count", params)).error.code, -32010);
  }
  await gateway.holdsNothing();
});

test("an upload ends with a close frame, and the items before the answering one still arrive", async () => {
  assert.deepEqual((await gateway.call("Counter.double", { items: [1, 2, 3] })).result, [2, 4, 6]);
  await gateway.holdsNothing();
});

test("a generated client reads bare items up to a close frame", async (t) => {
  const socket = await gateway.webSocket(t, "/xidl");
  const received = [];
  socket.on("message", (text) => received.push(JSON.parse(text)));
  socket.send(line({ jsonrpc: "2.0", id: 1, method: "Counter.count", params: {} }));
  const [code] = await inTime("the close", once(socket, "close"));
  assert.deepEqual([received, code], [[{ jsonrpc: "2.0", id: 1, result: null }, 1, 2], 1005]);
  await gateway.holdsNothing();
});
