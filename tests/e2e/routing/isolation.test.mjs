// Callers of a shared upstream cannot harm each other, and a holder hears when its reference breaks.
import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { decode, encode } from "@msgpack/msgpack";
import { RpcTarget } from "capnweb";
import { WebSocketServer } from "ws";
import { sessionOn, toReadable } from "../peers/capnweb.mjs";
import { connectClient, WORKERS } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { webSocketLink } from "../support/links.mjs";
import { collect, range, streamOf } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

class Account extends RpcTarget {
  title() {
    return "countess";
  }
}

const inFrontOf = (t, upstream, limits) =>
  serve(t, { upstreams: { app: upstream }, routes: [{ match: "*", upstream: "app" }], limits });

function msgpackLink(socket) {
  const link = Object.assign(new EventEmitter(), { send: (text) => socket.send(encode(JSON.parse(text))) });
  socket.on("message", (frame) => link.emit("message", JSON.stringify(decode(frame))));
  socket.on("close", () => link.emit("close"));
  return link;
}

const LINKS = { json: webSocketLink, msgpack: msgpackLink };

async function capnwebService(t, methods, codec = "json") {
  const server = http.createServer();
  const sessions = [];
  const sockets = new WebSocketServer({ server }).on("connection", (socket) =>
    sessions.push(sessionOn(LINKS[codec](socket), { login: () => new Account(), ...methods })),
  );
  const upstream = { dialect: "capnweb", codec, url: `ws://127.0.0.1:${(await listen(t, server)).port}` };
  return { upstream, sessions, cut: () => sockets.clients.forEach((socket) => socket.terminate()) };
}

const apiAt = async (t, gateway) => (await connectClient(t, gateway, "capnweb")).api;
const LARGE = "x".repeat(100_000);
const SMALL_MESSAGES = { message_size: "64KiB" };

for (const dialect of ["jsonrpc", "kkrpc", "capnweb"]) {
  test(`${dialect}: an oversized reply on a WebSocket fails only its own call`, async (t) => {
    let wake;
    const api = { echo: () => LARGE, pid: () => new Promise((resolve) => (wake = resolve)) };
    const gateway = await inFrontOf(t, await WORKERS.ws(t, dialect, api), SMALL_MESSAGES);
    const other = gateway.call("pid", []);
    await eventually("the other call has started", () => wake);
    assert.match((await gateway.call("echo", [1])).error.message, /limits\.message_size/);
    wake(7);
    assert.equal((await other).result, 7);
  });
}

for (const codec of Object.keys(LINKS)) {
  test(`an oversized ${codec} item from a Cap'n Web upstream fails only its own stream`, async (t) => {
    const methods = {
      feed: () => toReadable(streamOf([LARGE, "after"])),
      async fill(sink) {
        const writer = sink.getWriter();
        await Promise.all([writer.write(LARGE), writer.write("after"), writer.close()]);
      },
    };
    const { upstream } = await capnwebService(t, methods, codec);
    const gateway = await inFrontOf(t, upstream, SMALL_MESSAGES);
    const account = await (await apiAt(t, gateway)).login();
    const api = await apiAt(t, gateway);
    await assert.rejects(collect(await api.feed()), /limits\.message_size/);
    const written = [];
    await assert.rejects(async () => api.fill(new WritableStream({ write: (item) => void written.push(item) })));
    assert.deepEqual(written, []);
    assert.equal(await account.title(), "countess");
  });
}

test("callers that leave with stubs and idle streams leave nothing on a shared upstream's connection", async (t) => {
  const kept = [];
  const { upstream, sessions } = await capnwebService(t, {
    listen: (listener) => void kept.push(listener.dup()),
    idle: () => new ReadableStream(),
  });
  const gateway = await inFrontOf(t, upstream);
  for (const round of range(5)) {
    const { api, socket } = await connectClient(t, gateway, "capnweb");
    await Promise.all([api.listen(() => round), api.idle(), api.login()]);
    socket.terminate();
  }
  await gateway.holdsNothing();
  await eventually("only the main interfaces are left", () => {
    const { imports, exports } = sessions[0].getStats();
    return imports === 1 && exports === 1;
  });
});

test("callers that pass one upstream's objects to another and leave do not fill its connection", async (t) => {
  const kept = [];
  const { upstream } = await capnwebService(t, { keep: (account) => void kept.push(account.dup()) });
  const gateway = await serve(t, {
    upstreams: { owner: upstream, holder: upstream },
    routes: [
      { match: "login", upstream: "owner" },
      { match: "keep", upstream: "holder" },
    ],
    limits: { references_per_connection: 4 },
  });
  for (let round = 0; round < 70; round++) {
    const { api, socket } = await connectClient(t, gateway, "capnweb");
    await api.keep(await api.login());
    socket.terminate();
  }
  assert.equal(await kept[0].title(), "countess");
  assert.match((await inTime("onRpcBroken", new Promise((on) => kept.at(-1).onRpcBroken(on)))).message, /caller/);
  for (const account of kept) account[Symbol.dispose]();
});

test("a broken stub is reported through two gateways, and passing it on fails only that call", async (t) => {
  const { upstream, cut } = await capnwebService(t, { use: (account) => account.title() });
  const inner = await inFrontOf(t, upstream);
  const api = await apiAt(t, await inFrontOf(t, { dialect: "capnweb", url: inner.webSocketUrl("/capnweb") }));
  const [pulled, unpulled] = [await api.login(), api.login()];
  assert.equal(await unpulled.title(), "countess");
  const causes = [pulled, unpulled].map((stub) => new Promise((resolve) => stub.onRpcBroken(resolve)));
  cut();
  for (const cause of causes) assert.match((await inTime("onRpcBroken", cause)).message, /upstream app was lost/);
  for (const stub of [pulled, unpulled]) await assert.rejects(async () => api.use(stub), /no longer valid/);
  await eventually("the upstream is back", async () => (await inner.get("/readyz")).status === 200);
  assert.equal(await api.login().title(), "countess");
});
