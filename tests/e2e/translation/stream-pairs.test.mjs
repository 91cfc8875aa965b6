// The stream scenarios, over every pair of dialects.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { createApi, streamRoutes } from "../support/api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { connectClient, stdioWorker, withFeatures, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { runScenarios } from "../support/scenarios.mjs";
import { thisFile } from "../support/scope.mjs";
import { STREAM_SCENARIOS } from "../support/stream-scenarios.mjs";
import { Channel, collect, collectUntilFault, range, ticker } from "../support/streams.mjs";
import { eventually, inTime, plateau } from "../support/wait.mjs";

const dialects = Object.keys(DIALECTS);
// The WebSocket workers run in this process, so a test can look at them without a call that could be held up.
const api = createApi();
const upstreams = {};
for (const dialect of dialects) {
  upstreams[dialect] = withFeatures(await WORKERS.ws(thisFile, dialect, api));
  upstreams[`${dialect}-stdio`] = withFeatures(stdioWorker(dialect));
}
const gateway = await serveByName(thisFile, { upstreams, routes: Object.keys(upstreams).flatMap(streamRoutes) });

const TICK_SIZE = 32 * 1024;
const largestBuffer = (name) => Number(readFileSync(`/proc/sys/net/ipv4/${name}`, "utf8").trim().split(/\s/).at(-1));
/** The kernel may fill its buffers on two loopback connections. The rest is for the gateway and the two ends. */
const MOST_TICKS_IN_FLIGHT = (2 * (largestBuffer("tcp_rmem") + largestBuffer("tcp_wmem")) + 4 * 2 ** 20) / TICK_SIZE;

/** Waits until the producer stands still while other callers of `upstream` are served. */
function producerPauses(read, upstream) {
  const roundTrip = async () => assert.equal((await gateway.call(`${upstream}.echo`, { value: 1 })).result, 1);
  return plateau("the producer pauses", { read, roundTrip, bound: MOST_TICKS_IN_FLIGHT });
}

for (const [row, caller] of dialects.entries()) {
  for (const [column, dialect] of dialects.entries()) {
    const upstream = (row + column) % 2 === 0 ? dialect : `${dialect}-stdio`;
    test(`streams between ${caller} and ${upstream}`, async (t) => {
      await runScenarios(await connectClient(t, gateway, caller), `${upstream}.`, STREAM_SCENARIOS);
    });
  }

  for (const upstream of dialects) {
    const key = (purpose) => `${purpose} ${caller} ${upstream}`;

    test(`Slow reader: a ${caller} caller pauses its ${upstream} producer only, and misses nothing`, async (t) => {
      const { call, socket } = await connectClient(t, gateway, caller);
      const items = await call(`${upstream}.ticks`, { key: key("slow"), size: TICK_SIZE });
      assert.equal((await inTime("the first item", items.next())).value.index, 0);
      // XIDL has no credit: its reader stalls by leaving the socket unread.
      if (caller === "xidl") socket.pause();
      const produced = await producerPauses(() => api.stateOf(key("slow")).produced, upstream);
      socket.resume();
      for (let index = 1; index < produced + 5; index++)
        assert.equal((await inTime("an item", items.next())).value.index, index);
    });

    // An XIDL upstream can only stall its socket, as it does in xidl.test.mjs.
    if (upstream !== "xidl")
      test(`Slow reader: a ${upstream} upstream pauses its ${caller} producer, and misses nothing`, async (t) => {
        const { call } = await connectClient(t, gateway, caller);
        const { state, items } = ticker(TICK_SIZE);
        const indices = call(`${upstream}.hoard`, { key: key("hoard"), length: 50, items });
        await producerPauses(() => state.produced, upstream);
        api.remember(key("hoard"));
        assert.deepEqual(await inTime("the result", indices), range(50));
      });

    test(`Forgotten upstream: a ${caller} caller that vanishes cancels its silent ${upstream} stream`, async (t) => {
      const { call, socket } = await connectClient(t, gateway, caller);
      const items = await call(`${upstream}.silent`, { key: key("vanish") });
      assert.equal((await inTime("the first item", items.next())).value, "first");
      socket.terminate();
      if (upstream === "capnweb") {
        // The capnweb package learns of a cancellation from its next write, and holds the pipe until then.
        await eventually("no stream is open", async () => (await gateway.gauges()).streams_open === 0);
        api.remember(key("vanish"));
      } else await eventually("the producer is cancelled", () => api.stateOf(key("vanish")).cancelled);
    });

    test(`Failure as success: a ${caller} caller that vanishes mid-upload is a fault for ${upstream}`, async (t) => {
      const { call, socket } = await connectClient(t, gateway, caller);
      const items = new Channel();
      items.push("first");
      const lost = assert.rejects(call(`${upstream}.watch`, { key: key("upload"), items }));
      await eventually("an item has arrived", () => api.stateOf(key("upload")).received?.length > 0);
      socket.terminate();
      await lost;
      assert.equal(await eventually("the reader has ended", () => api.stateOf(key("upload")).end), "fault");
    });
  }
}

for (const upstream of dialects) {
  test(`Failure as success: a ${upstream} worker that dies mid-stream is a fault for every caller`, async (t) => {
    // An XIDL child carries one stream of a method at a time.
    for (const callers of upstream === "xidl" ? dialects.map((caller) => [caller]) : [dialects]) {
      const pid = await eventually("it runs", async () => (await gateway.call(`${upstream}-stdio.pid`)).result);
      const streams = [];
      for (const caller of callers) {
        const items = await (await connectClient(t, gateway, caller)).call(`${upstream}-stdio.silent`, { key: caller });
        assert.equal((await inTime("the first item", items.next())).value, "first");
        streams.push(items);
      }
      process.kill(pid, "SIGKILL");
      for (const items of streams) {
        const { received, fault } = await inTime("the fault", collectUntilFault(items));
        assert.deepEqual([received, fault.code], [[], -32010]);
      }
    }
  });

  test(`concurrent streams of one ${upstream} method do not mix`, async (t) => {
    const lists = await Promise.all(
      dialects.map(async (caller) => {
        const { call } = await connectClient(t, gateway, caller);
        const values = range(100).map((index) => `${caller} ${index}`);
        return [await inTime("the items", collect(call(`${upstream}.replay`, { values }))), values];
      }),
    );
    for (const [received, sent] of lists) assert.deepEqual(received, sent);
  });

  for (const caller of dialects) {
    test(`over HTTP, a ${caller} caller gets a ${upstream} stream as an array`, async () => {
      const { call } = DIALECTS[caller].connectHttp(gateway.url + DIALECTS[caller].PATH);
      assert.deepEqual(await call(`${upstream}.count`, { length: 100 }), range(100));
      await assert.rejects(call(`${upstream}.failAfter`, { length: 2, code: 4711 }), { code: 4711 });
    });
  }
}
