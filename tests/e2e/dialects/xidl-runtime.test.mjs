// XIDL with `streams: runtime`: after its opening, a stream has the connection to itself, as bare JSON lines.
import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { test } from "node:test";
import { streamRoutes } from "../support/api.mjs";
import { streamMarker } from "../peers/kkrpc.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { lineLink } from "../support/links.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { defer, thisFile } from "../support/scope.mjs";
import { Channel, collect, collectUntilFault, streamOf } from "../support/streams.mjs";
import { eventually, Inbox, inTime } from "../support/wait.mjs";
import { Wire } from "../support/wire.mjs";

const OPENED = { jsonrpc: "2.0", id: 1, result: null };

/** A Wire whose `ending()` tells how the other side ended its direction: "end", or an error's code. */
function wireOn(socket) {
  const ended = new Promise((resolve) =>
    socket.on("end", () => resolve("end")).on("error", ({ code }) => resolve(code)),
  );
  return Object.assign(new Wire(lineLink(socket, socket), socket), { ending: () => inTime("the end", ended) });
}

const { gateway, workers } = await servePuppets(thisFile, ["kkrpc"], {
  listeners: [{ url: "tcp://127.0.0.1:0", dialect: "xidl", streams: "runtime" }],
  upstreams: { k: withFeatures(stdioWorker("kkrpc")) },
  routes: [...streamRoutes("k"), { match: "Lamp.*", upstream: "kkrpc" }],
});
const [, port] = await gateway.logs(/listening on tcp:\/\/127\.0\.0\.1:(\d+)\D/);

async function open(t, method, params) {
  const socket = net.connect({ host: "127.0.0.1", port: Number(port), allowHalfOpen: true });
  defer(t, () => gateway.holdsNothing());
  defer(t, () => socket.destroy());
  await once(socket, "connect");
  const wire = wireOn(socket);
  wire.send({ jsonrpc: "2.0", id: 1, method, params });
  return wire;
}

test("a plain call leaves the connection usable", async (t) => {
  const wire = await open(t, "k.echo", { value: 1 });
  assert.deepEqual((await wire.next()).result, { return: 1 });
  assert.deepEqual((await wire.ask({ jsonrpc: "2.0", id: 2, method: "k.nothing", params: {} })).result, {});
});

test("a server stream is bare values, then a half-close", async (t) => {
  const wire = await open(t, "k.replay", { values: [null, { id: 1 }] });
  assert.deepEqual([await wire.next(), await wire.next(), await wire.next()], [OPENED, null, { id: 1 }]);
  assert.equal(await wire.ending(), "end");
});

test("a client stream ends with a half-close, and its result is one wrapped value", async (t) => {
  const wire = await open(t, "k.gather", null);
  wire.socket.end('1\n{"method":"only data"}\n');
  assert.deepEqual([await wire.next(), await wire.next()], [OPENED, { return: [1, { method: "only data" }] }]);
  assert.equal(await wire.ending(), "end");
});

test("duplex is live", async (t) => {
  const wire = await open(t, "k.mirror", null);
  assert.deepEqual(await wire.next(), OPENED);
  for (const item of [1, [2]]) assert.deepEqual(await wire.ask(item), item);
  wire.socket.end();
  assert.equal(await wire.ending(), "end");
});

test("Failure as success: a stream that fails resets the connection", async (t) => {
  const wire = await open(t, "Lamp.set_attribute_level", null);
  await answer(workers.kkrpc, { v: streamMarker("broken") });
  assert.deepEqual(await wire.next(), OPENED);
  await workers.kkrpc.next();
  workers.kkrpc.send({ t: "sr", id: "1", sid: "broken", e: { n: "Error", m: "broke" } });
  assert.equal(await wire.ending(), "ECONNRESET");
});

test("Forgotten upstream: a reset cancels the producer", async (t) => {
  const wire = await open(t, "k.silent", { key: "reset" });
  assert.deepEqual([await wire.next(), await wire.next()], [OPENED, "first"]);
  wire.socket.resetAndDestroy();
  await eventually("it is cancelled", async () => (await gateway.call("k.stateOf", ["reset"])).result.cancelled);
});

test("an attribute is watched by its set_attribute_ name with null params", async (t) => {
  const wire = await open(t, "Lamp.set_attribute_level", null);
  const { op, p } = await answer(workers.kkrpc, { v: streamMarker("levels") });
  assert.deepEqual([op, p, await wire.next()], ["get", ["Lamp", "level"], OPENED]);
  await workers.kkrpc.next();
  workers.kkrpc.sendAll(
    { t: "sr", id: "1", sid: "levels", d: false, v: 7 },
    { t: "sr", id: "2", sid: "levels", d: true },
  );
  assert.match(await wire.nextText(), /\b7\b/);
  assert.equal(await wire.ending(), "end");
});

/** A runtime upstream. `opening()` gives the next connection on which a request comes, and accepts that. */
async function runtimeUpstream(t) {
  const openings = new Inbox("an opening");
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    const wire = wireOn(socket);
    wire.link.once("message", () => openings.put(wire));
  });
  const url = `tcp://127.0.0.1:${(await listen(t, server)).port}`;
  const gateway = await serve(t, {
    upstreams: { x: { dialect: "xidl", streams: "runtime", url } },
    routes: streamRoutes("x"),
  });
  async function opening() {
    const wire = await openings.take();
    return Object.assign(wire, { request: await answer(wire, { result: null }) });
  }
  return { opening, ...(await connectClient(t, gateway, "capnweb")) };
}

test("toward an upstream, each stream has a connection of its own", async (t) => {
  const { call, opening } = await runtimeUpstream(t);
  const streams = [1, 2].map((length) => collect(call("x.count", { length })));
  for (const wire of [await opening(), await opening()]) {
    assert.deepEqual([wire.request.id, wire.request.method], [1, "count"]);
    wire.socket.end(`"of ${wire.request.params.length}"\n`);
  }
  assert.deepEqual(await inTime("the items", Promise.all(streams)), [["of 1"], ["of 2"]]);
});

test("toward an upstream, a client stream half-closes and its result is unwrapped", async (t) => {
  const { call, opening } = await runtimeUpstream(t);
  const result = call("x.gather", { items: streamOf([1, 2]) });
  const wire = await opening();
  assert.deepEqual([await wire.next(), await wire.next(), await wire.ending()], [1, 2, "end"]);
  wire.socket.end('{"return":3}\n');
  assert.equal(await inTime("the result", result), 3);
});

test("Failure as success: an upstream's reset is a fault, and a failed upload resets the upstream", async (t) => {
  const { call, opening } = await runtimeUpstream(t);
  const [items, download] = await Promise.all([call("x.count", { length: 9 }), opening()]);
  download.send(1);
  assert.equal((await inTime("the item", items.next())).value, 1);
  download.socket.resetAndDestroy();
  assert.equal((await inTime("the fault", collectUntilFault(items))).fault.code, -32010);

  const source = new Channel();
  const failed = assert.rejects(call("x.gather", { items: source }));
  const upload = await opening();
  source.fail(new Error("the disk is gone"));
  assert.equal(await upload.ending(), "ECONNRESET");
  await inTime("the fault", failed);
});
