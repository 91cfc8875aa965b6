// Timeouts measure lack of progress: what keeps arriving goes on, and what stops ends.
import assert from "node:assert/strict";
import http from "node:http";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocketServer } from "ws";
import { errorOf, push, write } from "../support/capnweb-frames.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { range } from "../support/streams.mjs";

const timeout = "4s";
const STEPS = 50;
const SLOW_TEXT = "x".repeat(STEPS);

/** Takes longer than `timeout` in all, with gaps that are a fortieth of it. */
async function steadily(step) {
  for (const index of range(STEPS)) {
    await step(index);
    await sleep(100);
  }
}

/** Sends the JSON of a message, whose SLOW_TEXT goes a letter at a time. */
async function trickle(message, send) {
  const [head, tail] = JSON.stringify(message).split(SLOW_TEXT);
  send(head, false);
  await steadily(() => send("x", false));
  send(`${tail}\n`, true);
}

const REPLIES = {
  jsonrpc: ({ id }) => ({ jsonrpc: "2.0", id, result: SLOW_TEXT }),
  kkrpc: ({ id }) => ({ t: "r", id, v: SLOW_TEXT }),
  "kkrpc-0": ({ json: { id } }) => ({ json: { id, method: "", args: { result: SLOW_TEXT }, type: "response" } }),
  capnweb: () => ["resolve", 1, SLOW_TEXT],
};

describe("progress", { concurrency: true }, () => {
  for (const [dialect, replyTo] of Object.entries(REPLIES)) {
    test(`${dialect}: a reply that keeps arriving is progress for its own call alone`, async (t) => {
      const { gateway, workers } = await servePuppets(t, [dialect], { upstreams: { [dialect]: { timeout } } });
      const slow = gateway.call(`${dialect}.slow`);
      const reply = replyTo(await workers[dialect].next());
      const hung = gateway.call(`${dialect}.hung`);
      await workers[dialect].nextWhere((frame) => JSON.stringify(frame).includes("hung"));
      const [head, tail] = JSON.stringify(reply).split(SLOW_TEXT);
      workers[dialect].socket.write(head);
      const dripping = setInterval(() => workers[dialect].socket.write("x"), 100);
      const { error } = await hung.finally(() => clearInterval(dripping));
      assert.equal(error.code, -32011);
      workers[dialect].socket.write(`x${tail}\n`);
      assert.match((await slow).result, /^x+$/);
    });
  }

  test("a WebSocket's reply that names its id last is progress for the only call", async (t) => {
    const server = http.createServer();
    new WebSocketServer({ server }).on("connection", (socket) =>
      socket.on("message", (frame) =>
        trickle({ result: SLOW_TEXT, jsonrpc: "2.0", id: JSON.parse(frame).id }, (text, fin) => socket.send(text, { fin })),
      ),
    );
    const { port } = await listen(t, server);
    const gateway = await serveByName(t, { upstreams: { w: { dialect: "jsonrpc", url: `ws://127.0.0.1:${port}`, timeout } } });
    assert.equal((await gateway.call("w.slow")).result, SLOW_TEXT);
  });

  test("stray output is no progress", async (t) => {
    const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { upstreams: { jsonrpc: { timeout: "500ms" } } });
    const dripping = setInterval(() => workers.jsonrpc.socket.write("."), 50);
    const { error } = await gateway.call("jsonrpc.hung").finally(() => clearInterval(dripping));
    assert.equal(error.code, -32011);
  });

  test("an HTTP reply goes on while its body arrives, and times out when it stops", async (t) => {
    const server = http.createServer((request, response) =>
      request.on("data", (body) => {
        const call = JSON.parse(body);
        if (call.method === "stalls") return response.write("{");
        return trickle(REPLIES.jsonrpc(call), (text, last) => (last ? response.end(text) : response.write(text)));
      }),
    );
    const { port } = await listen(t, server);
    const gateway = await serveByName(t, { upstreams: { w: { dialect: "jsonrpc", url: `http://127.0.0.1:${port}`, timeout } } });
    const [slow, stalled] = await Promise.all([gateway.call("w.slow"), gateway.call("w.stalls")]);
    assert.deepEqual([slow.result, stalled.error.code], [SLOW_TEXT, -32011]);
  });

  test("an upload goes on while its HTTP upstream reads it", async (t) => {
    const server = http.createServer(async (request, response) => {
      let body = "";
      const until = Date.now() + 5000;
      for await (const chunk of request) {
        body += chunk;
        if (Date.now() < until) await sleep(chunk.length / 1500);
      }
      const { id, params } = JSON.parse(body);
      response.end(JSON.stringify({ jsonrpc: "2.0", id, result: params[0].length }));
    });
    const { port } = await listen(t, server);
    const gateway = await serveByName(t, { upstreams: { w: { dialect: "jsonrpc", url: `http://127.0.0.1:${port}`, timeout } } });
    assert.equal((await gateway.call("w.length", ["x".repeat(10_000_000)])).result, 10_000_000);
  });

  test("a stream that is collected for a plain caller goes on while items arrive", async (t) => {
    const routes = [{ match: "count", upstream: "jsonrpc", stream: "server", timeout }];
    const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { routes });
    const response = gateway.call("count");
    await answer(workers.jsonrpc, { result: "flow" });
    await steadily((index) => answer(workers.jsonrpc, { result: index }));
    await answer(workers.jsonrpc, { error: { code: -32001, message: "complete" } });
    assert.deepEqual((await response).result, range(STEPS));
  });

  test("a Blob goes on while its chunks arrive, and times out when they stop", async (t) => {
    const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits: { request_timeout: timeout } });
    const [steady, stalled] = [await gateway.wire(t, "/capnweb"), await gateway.wire(t, "/capnweb")];
    const chunk = write(1, ["bytes", btoa("x")]);
    for (const wire of [steady, stalled])
      wire.sendAll(["pipe"], push("jsonrpc.take", ["blob", "text/plain", ["readable", 1]]), ["pull", 2]);
    stalled.send(chunk);
    await steadily(() => steady.send(chunk));
    steady.send(["stream", ["pipeline", 1, ["close"], []]]);
    assert.equal((await answer(workers.jsonrpc, { result: 1 })).params[0].data, btoa(SLOW_TEXT));
    const [, , error] = await stalled.nextWhere(([type, id]) => type === "reject" && id === 2);
    assert.match(errorOf(error).message, /no more of a Blob arrived within 4s/);
  });
});
