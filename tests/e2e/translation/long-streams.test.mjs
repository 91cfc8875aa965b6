// Streams that are long, slow or crowded.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { createApi, streamRoutes } from "../support/api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { request } from "../peers/kkrpc.mjs";
import { connectClient, stdioWorker, withFeatures, WORKERS } from "../support/ends.mjs";
import { SANITIZED, serveByName } from "../support/gateway.mjs";
import { program } from "../support/processes.mjs";
import { Channel, collect, range } from "../support/streams.mjs";
import { eventually, inTime, plateau } from "../support/wait.mjs";

const MIB = 2 ** 20;

async function serveSample(t, api, config) {
  const upstreams = { k: withFeatures(await WORKERS.ws(t, "kkrpc", api)) };
  return serveByName(t, { upstreams, routes: streamRoutes("k"), ...config });
}

test("a million items pass in order, with flat memory", async (t) => {
  const length = SANITIZED ? 50_000 : 1_000_000;
  const gateway = await serveByName(t, { upstreams: { k: { dialect: "kkrpc", command: program("counter.mjs") } } });
  const body = JSON.stringify({ params: { length } });
  const outgoing = http.request(`${gateway.url}/rpc/k.count`, {
    method: "POST",
    headers: { Accept: "text/event-stream" },
    agent: false,
  });
  const [response] = await inTime("the response", once(outgoing.end(body), "response"));
  let [received, partial, warm] = [0, "", undefined];
  for await (const chunk of response.setEncoding("utf8")) {
    const events = (partial + chunk).split("\n\n");
    partial = events.pop();
    for (const event of events.filter((text) => text.startsWith("data:")))
      assert.equal(Number(event.slice(5)), received++);
    if (received > length / 20) warm ??= gateway.memory().peak;
  }
  assert.equal(received, length);
  if (!SANITIZED) assert.ok(gateway.memory().peak - warm < 4 * MIB, `${warm} grew to ${gateway.memory().peak}`);
});

test("Slow reader: endless credit on an unread socket pauses the producer, at little cost in memory", async (t) => {
  const api = createApi();
  const gateway = await serveSample(t, api);
  const wire = await gateway.wire(t, "/kkrpc");
  const { v } = await wire.ask(request("open", "k.ticks", "greedy", 8192));
  const before = gateway.memory().peak;
  wire.socket.pause();
  wire.send({ t: "sq", id: "pull", sid: v.id, op: "pull", n: Number.MAX_SAFE_INTEGER });
  const roundTrip = () => gateway.call("k.echo", [1]);
  await plateau("the producer pauses", { read: () => api.stateOf("greedy").produced, roundTrip, bound: 2048 });
  assert.equal(api.stateOf("greedy").cancelled, false);
  if (!SANITIZED) assert.ok(gateway.memory().peak - before < 6 * MIB, `${before} grew to ${gateway.memory().peak}`);
});

test("Slow reader: an XIDL child, which has no credit, is paused or cut off, and never hoarded", async (t) => {
  const gateway = await serveByName(t, { upstreams: { x: stdioWorker("xidl") }, routes: streamRoutes("x") });
  const items = await (await connectClient(t, gateway, "kkrpc")).call("x.ticks", { key: "flood", size: 2 ** 15 });
  await inTime("the first item", items.next());
  for (const value of range(20)) assert.equal((await gateway.call("x.echo", { value })).result, value);
  if (!SANITIZED) assert.ok(gateway.memory().peak < 64 * MIB, `the peak was ${gateway.memory().peak}`);
});

test("Overlapping writes: two streams and 100 large replies share a slow WebSocket", async (t) => {
  const gateway = await serveSample(t, createApi());
  const { call, socket } = await connectClient(t, gateway, "capnweb");
  const texts = (name) => range(100).map((index) => `${name}${index}`.padEnd(20_000, name));
  socket.pause();
  const streams = ["a", "b"].map((name) => collect(call("k.replay", { values: texts(name) })));
  const replies = Promise.all([...texts("c").map((value) => call("k.echo", { value }))]);
  const handled = call("k.remember", { key: "all sent" });
  await gateway.call("k.waitFor", ["all sent"]);
  socket.resume();
  const received = await inTime("everything", Promise.all([...streams, replies, handled]));
  assert.ok(["a", "b", "c"].every((name, index) => received[index].join() === texts(name).join()));
});

test("Idle is not dead: streams outlast every timeout, in both directions and every dialect", async (t) => {
  const api = createApi();
  const upstreams = { k: { ...withFeatures(await WORKERS.ws(t, "kkrpc", api)), timeout: "2s" } };
  const limits = { idle_timeout: "2s", request_timeout: "2s" };
  const gateway = await serveSample(t, api, { upstreams, limits });
  await gateway.ready();
  const outcomes = [];
  const uploads = [];
  for (const dialect of Object.keys(DIALECTS)) {
    const { call } = await connectClient(t, gateway, dialect);
    uploads.push(new Channel());
    outcomes.push(collect(call("k.silent", { key: dialect })), call("k.gather", { items: uploads.at(-1) }));
  }
  const events = gateway.post("/rpc/k.silent", { params: { key: "events" } }, { Accept: "text/event-stream" });
  await sleep(4500);
  for (const key of [...Object.keys(DIALECTS), "events"]) api.remember(key);
  for (const upload of uploads) upload.end();
  assert.deepEqual(
    await inTime("the ends", Promise.all(outcomes)),
    uploads.flatMap(() => [["first", "last"], []]),
  );
  assert.match((await events).text, /"last"[^]*event: ?end/);
});

test("Idle is not dead: a caller that stops answering pings loses its streams", async (t) => {
  const api = createApi();
  const gateway = await serveSample(t, api, { limits: { idle_timeout: "1s" } });
  const { call, socket } = await connectClient(t, gateway, "kkrpc");
  await call("k.silent", { key: "frozen" });
  socket.pause();
  await eventually("the producer is cancelled", () => api.stateOf("frozen").cancelled);
});

test("the timeout of a call with a stream argument starts when that stream ends", async (t) => {
  const api = createApi();
  const routes = [{ match: "take", upstream: "k", rewrite: "hoard", stream: "client", timeout: "100ms" }];
  const { call } = await connectClient(t, await serveSample(t, api, { routes }), "capnweb");
  const items = new Channel();
  const outcome = call("take", ["never", 2, items]).catch(({ code }) => [code, items.ended]);
  await sleep(300);
  items.end();
  assert.deepEqual(await inTime("the timeout", outcome), [-32011, true]);
});
