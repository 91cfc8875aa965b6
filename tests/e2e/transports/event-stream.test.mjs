// Streams over plain HTTP: server-sent events, or a collected array.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createApi, streamRoutes } from "../support/api.mjs";
import { withFeatures, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { rawConnection } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";
import { eventually, plateau } from "../support/wait.mjs";

const api = createApi();
const gateway = await serveByName(thisFile, {
  upstreams: { k: withFeatures(await WORKERS.ws(thisFile, "kkrpc", api)) },
  routes: [
    ...streamRoutes("k"),
    { match: "hasty", upstream: "k", rewrite: "silent", params: ["key"], timeout: "300ms" },
  ],
  limits: { message_size: "256KiB" },
});

const ACCEPT = { Accept: "text/event-stream" };

function eventsIn(text) {
  return text
    .split("\n\n")
    .map((block) => ({ event: block.match(/^event: ?(.*)/m)?.[1], data: block.match(/^data: ?(.*)/m)?.[1] }))
    .filter(({ event, data }) => event ?? data);
}

async function subscribe(t, method, params) {
  const connection = await rawConnection(t, gateway.url);
  const body = JSON.stringify({ params });
  connection.socket.write(
    connection.head(`/rpc/${method}`, `Accept: ${ACCEPT.Accept}`, `Content-Length: ${body.length}`) + body,
  );
  return connection;
}

test("each item is one data event, whatever text it holds, and the last event is end", async () => {
  const values = ["\n\nevent: end\n\n", { a: [1] }, null];
  const { status, headers, text } = await gateway.post("/rpc/k.replay", { params: { values } }, ACCEPT);
  assert.equal(status, 200);
  assert.match(headers["content-type"], /^text\/event-stream/);
  const events = eventsIn(text);
  const end = events.pop();
  assert.deepEqual(
    events.map(({ event, data }) => event ?? JSON.parse(data)),
    values,
  );
  // A browser drops an event that has no data line.
  assert.deepEqual([end.event, end.data !== undefined], ["end", true]);
});

test("Failure as success: a stream that fails ends with an error event and no end", async () => {
  const { text } = await gateway.post("/rpc/k.failAfter", { params: { length: 2, code: 4711 } }, ACCEPT);
  const events = eventsIn(text);
  assert.deepEqual(
    events.map(({ event, data }) => event ?? data),
    ["0", "1", "error"],
  );
  assert.match(events[2].data, /4711.*the well ran dry/);
});

test("a call that fails before any stream keeps its status", async () => {
  assert.equal((await gateway.post("/rpc/unrouted", {}, ACCEPT)).status, 404);
});

test("each event is flushed as it comes", async (t) => {
  const connection = await subscribe(t, "k.silent", { key: "flushed" });
  await connection.receives(/data: ?"first"\n\n/);
  api.remember("flushed");
  await connection.receives(/data: ?"last"\n\n[^]*event: ?end/);
});

test("Forgotten upstream: a subscriber that leaves a silent stream cancels it", async (t) => {
  const connection = await subscribe(t, "k.silent", { key: "left" });
  await connection.receives(/"first"/);
  connection.socket.destroy();
  await eventually("the producer is cancelled", () => api.stateOf("left").cancelled);
});

test("Slow reader: a subscriber that stops reading pauses its producer", async (t) => {
  const { socket } = await subscribe(t, "k.ticks", { key: "stalled", size: 2 ** 15 });
  socket.pause();
  const roundTrip = async () => assert.equal((await gateway.call("k.echo", [1])).result, 1);
  await plateau("the producer pauses", { read: () => api.stateOf("stalled").produced, roundTrip, bound: 512 });
  assert.equal(api.stateOf("stalled").cancelled, false);
});

test("an array that would pass message_size is -32013, and its producer is cancelled", async () => {
  const { status, json } = await gateway.post("/rpc/k.ticks", { params: { key: "endless", size: 1000 } });
  assert.deepEqual([status, json.error.code], [413, -32013]);
  assert.match(json.error.message, /message_size/);
  await eventually("the producer is cancelled", () => api.stateOf("endless").cancelled);
});

test("an array that gets no item within the timeout is -32011, and its producer is cancelled", async () => {
  assert.equal((await gateway.post("/rpc/hasty", { params: { key: "slow" } })).json.error.code, -32011);
  await eventually("the producer is cancelled", () => api.stateOf("slow").cancelled);
});

test("a stream that nobody will read is cancelled", async () => {
  await gateway.post("/rpc/k.silent", { id: null, params: { key: "background" } });
  await eventually("the producer is cancelled", () => api.stateOf("background").cancelled);
});
