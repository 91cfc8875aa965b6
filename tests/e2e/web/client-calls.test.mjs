// What /client.js does alike in any runtime, tried in Node.js: callbacks that end, tokens, bytes and refusals.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import http from "node:http";
import { test } from "node:test";
import { WebSocket } from "ws";
import { streamRoutes } from "../support/api.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { defer, thisFile } from "../support/scope.mjs";
import { collect } from "../support/streams.mjs";
import { JWT_SECRET, secondsFromNow, sign } from "../support/tokens.mjs";
import { eventually, Inbox } from "../support/wait.mjs";

const MESSAGE_SIZE = 2 ** 20;
const open = (routes) => routes.map((route) => ({ ...route, access: "public" }));
const config = {
  http: { auth: { jwt: { secret: JWT_SECRET } } },
  limits: { message_size: MESSAGE_SIZE },
  upstreams: {
    w: withFeatures(stdioWorker("kkrpc")),
    keeper: stdioWorker("capnweb"),
    told: { ...stdioWorker("kkrpc"), context: true },
  },
  routes: open([
    ...streamRoutes("w"),
    { match: "keep", upstream: "keeper", params: ["key", "onEvent"], callback: "onEvent" },
    { match: "fail", upstream: "keeper", rewrite: "refuse", params: ["message", "code", "x", "on"], callback: "on" },
    { match: "keeper.*", upstream: "keeper", rewrite: "*" },
    { match: "whoami", upstream: "told", rewrite: "echo" },
  ]),
};
const gateway = await serve(thisFile, config);
globalThis.WebSocket = WebSocket;
const { connect } = await import(`data:text/javascript,${encodeURIComponent((await gateway.get("/client.js")).text)}`);
const [ada, bo] = await Promise.all([sign({ sub: "ada" }), sign({ sub: "bo" })]);

function client(scope, options) {
  const rpc = connect({ url: `${gateway.url}/rpc`, ...options });
  defer(scope, () => rpc.close());
  return rpc;
}

async function connected(scope, options) {
  const rpc = client(scope, options);
  if (options?.websocket !== false) await eventually("the WebSocket is up", () => rpc.transport === "websocket");
  return rpc;
}

/** Leaves a callback with the worker under `key`. */
async function subscribe(rpc, key, signal) {
  const [events, closings] = [new Inbox("an event"), []];
  await rpc.call("keep", { key, onEvent: (event) => events.put(event) }, { signal, onClose: (e) => closings.push(e) });
  return { events, closings, closed: () => eventually("onClose is called", () => closings[0]) };
}

const whoami = async (rpc) => (await rpc.call("whoami", {}))._ctx.auth?.sub ?? "nobody";

/** The frames that clients send from now on. */
function watchFrames(t) {
  const { mock } = t.mock.method(WebSocket.prototype, "send");
  return () => mock.calls.map((call) => JSON.parse(call.arguments[0]));
}

const ENDINGS = {
  "the worker releases it": [({ rpc }) => rpc.call("keeper.drop", ["key"]), /its worker released it/],
  "the worker is deployed": [({ own }) => own.process.kill("SIGUSR2"), /or is gone/],
  "the worker dies": [({ rpc }) => assert.rejects(rpc.call("keeper.exit", [1])), /or is gone/],
  "the client closes": [({ rpc }) => rpc.close(), /the client is closed/],
  "the signal aborts": [({ abort }) => abort.abort({ code: -32010, message: "enough" }), /enough/],
};

for (const [how, [end, message]] of Object.entries(ENDINGS)) {
  test(`onClose is called once when ${how}`, async (t) => {
    // A gateway of its own keeps the change of workers from the other tests.
    const own = how.includes("deployed") || how.includes("dies") ? await serve(t, { ...config, limits: { drain_timeout: "1s" } }) : gateway;
    const [rpc, abort] = [await connected(t, { url: `${own.url}/rpc` }), new AbortController()];
    const { events, closings, closed } = await subscribe(rpc, "key", abort.signal);
    await rpc.call("keeper.callKept", ["key", 7]);
    assert.deepEqual([await events.take(), closings], [7, []]);
    await end({ rpc, abort, own });
    assert.match((await closed()).message, message);
    abort.abort();
    rpc.close();
    await assert.rejects(rpc.call("w.nothing"));
    assert.deepEqual(closings.map(({ code }) => code), [-32010]);
  });
}

test("onClose gets the fault of a call that fails, or that is never sent", async (t) => {
  const rpc = await connected(t);
  const failing = [
    [{ message: "no", code: 4711, x: 0, on() {} }, /^no$/],
    [{ message: { nested() {} }, on() {} }, /^nested:/],
    [{ message: "x".repeat(MESSAGE_SIZE), on() {} }, /message_size/],
  ];
  for (const [params, message] of failing) {
    const closings = [];
    const fault = await rpc.call("fail", params, { onClose: (error) => closings.push(error) }).catch((error) => error);
    await rpc.call("w.nothing");
    assert.match(fault.message, message);
    assert.deepEqual(closings, [fault]);
  }
});

test("a caller that does not ask for notices gets none", async (t) => {
  for (const path of ["/rpc", "/jsonrpc?notices=1"]) {
    const socket = await gateway.webSocket(t, path);
    const frames = new Inbox("a frame");
    socket.on("message", (data) => frames.put(JSON.parse(data)));
    const calls = [["keep", ["plain", "onEvent"]], ["keeper.drop", ["plain"]], ["keeper.nothing", []]];
    for (const [id, [method, params]] of calls.entries()) {
      socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
      assert.deepEqual(await frames.take(), { jsonrpc: "2.0", id, result: null });
    }
  }
});

test("after a change of token, new calls are the new user's, running ones finish, and subscriptions end", async (t) => {
  let token = ada;
  const rpc = await connected(t, { token: () => token });
  const { closed } = await subscribe(rpc, "ada's");
  const items = rpc.stream("w.silent", { key: "ada's stream" });
  await items.next();
  const cut = assert.rejects(items.next(), { code: -32010, message: /the token changed/ });
  const running = rpc.call("w.waitFor", { key: "changed" });
  const users = [];
  for (token of [ada, bo, undefined, ada]) users.push(whoami(rpc));
  assert.deepEqual(await Promise.all(users), ["ada", "bo", "nobody", "ada"]);
  assert.match((await closed()).message, /the token changed/);
  await cut;
  await rpc.call("w.remember", { key: "changed" });
  assert.equal(await running, "changed");
  await gateway.holdsNothing();
});

test("a renewed token keeps the user's subscriptions", async (t) => {
  let token = ada;
  const rpc = await connected(t, { token: () => token });
  const { events, closings } = await subscribe(rpc, "renewed");
  token = await sign({ sub: "ada", exp: secondsFromNow(3600) });
  await rpc.call("keeper.callKept", ["renewed", 1]);
  assert.deepEqual([await events.take(), closings], [1, []]);
});

test("calls keep their order, though their tokens and Blobs are ready in another", async (t) => {
  const asked = [];
  let token = () => ada;
  const rpc = await connected(t, { token: () => token() });
  const frames = watchFrames(t);
  token = () => new Promise((resolve, reject) => asked.push({ resolve, reject }));
  const calls = Promise.allSettled([
    rpc.call("w.echo", { value: new Blob(["a"]) }),
    rpc.notify("w.echo", { value: 1 }),
    rpc.call("w.echo", { value: "has no token" }),
    rpc.call("w.echo", { value: 2 }),
  ]);
  asked[2].reject(new Error("signed out"));
  for (const { resolve } of asked.toReversed()) await Promise.resolve(resolve(ada));
  assert.deepEqual((await calls).map(({ value, reason }) => reason?.message ?? value), ["YQ==", undefined, "signed out", 2]);
  assert.deepEqual(frames().map(({ params }) => params.value), ["YQ==", 1, 2]);
});

for (const websocket of [true, false]) {
  const transport = websocket ? "websocket" : "http";

  test(`${transport}: bytes of every kind go as base64, as they were when the call was made`, async (t) => {
    const rpc = await connected(t, { websocket });
    const { buffer } = new TextEncoder().encode("..hello!");
    const large = randomBytes(500_000);
    const views = [new Uint8Array(buffer, 2, 6), new DataView(buffer, 2, 6), new Uint16Array(buffer, 2, 3)];
    const hello = [...views, buffer.slice(2), Buffer.from("hello!"), new Blob(["hello!"]), new File(["hello!"], "a")];
    const echoed = rpc.call("w.echo", { value: { deep: [{ hello }], empty: new Blob([]), large: new Blob([large]) } });
    views[0].fill(0);
    assert.deepEqual(await echoed, { deep: [{ hello: Array(7).fill("aGVsbG8h") }], empty: "", large: large.toString("base64") });
    await rpc.notify("w.remember", { key: new Blob([transport]) });
    assert.equal(await rpc.call("w.waitFor", [btoa(transport)]), btoa(transport));
  });

  test(`${transport}: too large a call fails alone`, async (t) => {
    const rpc = await connected(t, { websocket });
    const pending = rpc.call("w.waitFor", { key: `large ${transport}` });
    const value = "é".repeat(MESSAGE_SIZE / 2);
    await assert.rejects(rpc.call("w.echo", { value }), { code: -32013, message: /message_size/ });
    await assert.rejects(rpc.notify("w.echo", { value }), { code: -32013 });
    await rpc.call("w.remember", { key: `large ${transport}` });
    assert.equal(await pending, `large ${transport}`);
  });
}

test("too large a call fails alone even before the client knows the limit", async (t) => {
  const socket = await gateway.webSocket(t, "/rpc?notices=1");
  const answers = new Inbox("an answer");
  socket.on("message", (data) => JSON.parse(data).id && answers.put(JSON.parse(data)));
  for (const value of ["x".repeat(MESSAGE_SIZE), "small"])
    socket.send(JSON.stringify({ id: value.length, method: "w.echo", params: { value } }));
  const [large, small] = [await answers.take(), await answers.take()];
  assert.deepEqual([large.id, large.error.code, small.result], [MESSAGE_SIZE, -32013, "small"]);
});

test("the items of a stream argument may be bytes, and too large a one fails its stream", async (t) => {
  const rpc = await connected(t);
  const gather = (...items) => rpc.call("w.gather", { items: (async function* () { yield* items; })() });
  assert.deepEqual(await gather(new Blob(["a"]), Uint8Array.of(98), { in: new Blob(["c"]) }), ["YQ==", "Yg==", { in: "Yw==" }]);
  await assert.rejects(gather(new Uint8Array(MESSAGE_SIZE)), /message_size/);
});

test("a wrong token is the cause for every kind of call, and the right one then works", async (t) => {
  let token = "wrong";
  const rpc = client(t, { token: () => token });
  await assert.rejects(subscribe(rpc, "refused"), { code: -32016 });
  await assert.rejects(collect(rpc.stream("w.count", { length: 1 })), { code: -32016 });
  token = bo;
  assert.equal(await whoami(rpc), "bo");
  await subscribe(rpc, "accepted");
});

test("a ws:// url serves both transports", async (t) => {
  const rpc = client(t, { url: gateway.webSocketUrl("/rpc") });
  assert.deepEqual([rpc.transport, await rpc.call("w.echo", [1])], ["http", 1]);
  await subscribe(rpc, "ws");
  const fetched = t.mock.method(globalThis, "fetch", async () => Response.json({ result: 2 }));
  await client(t, { url: "wss://127.0.0.1/rpc", websocket: false }).call("w.echo");
  assert.equal(String(fetched.mock.calls[0].arguments[0]), "https://127.0.0.1/rpc");
});

test("a url with a fragment serves both transports", async (t) => {
  const rpc = client(t, { url: `${gateway.url}/rpc#top` });
  assert.equal(await rpc.call("w.echo", [1]), 1);
  await subscribe(rpc, "fragment");
});

test("where the runtime forbids a WebSocket, HTTP serves, and a call with a callback is told why not", async (t) => {
  defer(t, () => (globalThis.WebSocket = WebSocket));
  globalThis.WebSocket = function () {
    throw new DOMException("it is insecure", "SecurityError");
  };
  const rpc = client(t);
  assert.equal(await rpc.call("w.echo", [1]), 1);
  assert.deepEqual(await collect(rpc.stream("w.count", { length: 2 })), [0, 1]);
  await assert.rejects(subscribe(rpc, "forbidden"), { code: -32010, message: /SecurityError: it is insecure/ });
});

test("a call with no method is refused over both transports", async (t) => {
  for (const websocket of [true, false])
    await assert.rejects((await connected(t, { websocket, token: ada })).call(undefined), { message: /names no method/ });
});

test("a stream waits for a WebSocket that hangs only once, and not at all for one that was refused", async (t) => {
  const server = http.createServer((_, response) => response.end('{"result":1}'));
  const upgrades = new Inbox("an upgrade");
  server.on("upgrade", (_, socket) => upgrades.put(socket.on("error", () => {})));
  const rpc = client(t, { url: `http://127.0.0.1:${(await listen(t, server)).port}/rpc` });
  const fetched = t.mock.method(globalThis, "fetch");
  const postsAtOnce = async () => {
    const before = fetched.mock.callCount();
    const first = rpc.stream("any").next();
    const atOnce = fetched.mock.callCount() > before;
    assert.equal((await first).value, 1);
    return atOnce;
  };
  assert.deepEqual([await postsAtOnce(), await postsAtOnce()], [false, true]);
  const refused = assert.rejects(rpc.call("any", { callback() {} }), { code: -32010 });
  (await upgrades.take()).destroy();
  await refused;
  await upgrades.take();
  assert.equal(await postsAtOnce(), true);
});
