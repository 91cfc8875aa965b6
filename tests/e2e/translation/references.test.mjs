// Functions and objects cross between kkrpc and Cap'n Web as live references, and are released on every path.
import assert from "node:assert/strict";
import { test } from "node:test";
import { apiRoutes, Counter, dispose } from "../support/api.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";
import { range, streamOf } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const LIVE = ["kkrpc", "capnweb"];
const upstreams = Object.fromEntries([...LIVE, "jsonrpc"].map((name) => [name, withFeatures(stdioWorker(name))]));
const gateway = await serveByName(thisFile, {
  upstreams,
  routes: Object.keys(upstreams).flatMap(apiRoutes),
});

const releasesAt = async (upstream, key) => (await gateway.call(`${upstream}.stateOf`, [key])).result.releases;
const releasedAt = (upstream, key) =>
  eventually("its owner learns of the release", async () => (await releasesAt(upstream, key)) === 1);

/** An object of the caller's, and a wait for its release. */
function lent(start = 0) {
  let releases = 0;
  const released = () => eventually("the caller learns of the release", () => releases === 1);
  return { counter: new Counter(start, () => releases++), released };
}

const CASES = {
  async "a callback runs in order, before the result"({ call, upstream }) {
    const steps = [];
    assert.equal(await call(`${upstream}.progress`, [3, (...args) => void steps.push(args)]), "done");
    assert.deepEqual(
      steps,
      [1, 2, 3].map((step) => [step, { of: 3 }]),
    );
  },

  async "a callback returns a value, or throws"({ call, upstream }) {
    assert.equal(await call(`${upstream}.invoke`, [(x) => x * 2, 21]), 42);
    const throwing = () => Promise.reject(Object.assign(new Error("not now"), { code: 4711 }));
    await assert.rejects(call(`${upstream}.invoke`, [throwing, 0]), { message: "not now", code: 4711 });
  },

  async "a callback may call the gateway again"({ call, upstream }) {
    assert.equal(await call(`${upstream}.invoke`, [(x) => call("jsonrpc.math.subtract", [x, 1]), 5]), 4);
  },

  async "a callback that is kept outlives its call"({ call, upstream, key }) {
    await call(`${upstream}.keep`, [key, (x) => `${x}!`]);
    assert.equal((await gateway.call(`${upstream}.callKept`, [key, "hey"])).result, "hey!");
    await call(`${upstream}.drop`, [key]);
  },

  async "a kept callback fails once its caller has left"({ call, upstream, key, socket }) {
    await call(`${upstream}.keep`, [key, () => "alive"]);
    socket.terminate();
    await eventually("the callback fails", async () => (await gateway.call(`${upstream}.callKept`, [key])).error);
  },

  async "an object of the caller's is called, and then released"({ call, upstream }) {
    const { counter, released } = lent(10);
    assert.equal(await call(`${upstream}.addTo`, [counter, 5]), 15);
    await released();
  },

  async "a function is returned"({ call, upstream }) {
    const addTwo = await call(`${upstream}.adder`, [2]);
    assert.equal(await addTwo(40), 42);
  },

  async "an object is called, read, passed back and disposed of"({ call, upstream, key }) {
    const counter = await call(`${upstream}.open`, [key, 10]);
    assert.equal(await counter.add(5), 15);
    assert.equal(await counter.value, 15);
    assert.equal(await call(`${upstream}.addTo`, [counter, 1]), 16);
    assert.equal(await releasesAt(upstream, key), 0);
    dispose(counter);
    await releasedAt(upstream, key);
  },

  async "an object passes from one upstream to another"({ call, upstream, key }) {
    const counter = await call(`${upstream}.open`, [key, 1]);
    assert.equal(await call(`${LIVE.find((other) => other !== upstream)}.addTo`, [counter, 2]), 3);
    assert.equal(await counter.add(1), 4);
    dispose(counter);
    await releasedAt(upstream, key);
  },

  async "references pass inside data, and as stream items"({ call, upstream }) {
    const { deep } = await call(`${upstream}.passBack`, [{ deep: [(x) => x * 2] }]);
    assert.equal(await deep[0](4), 8);
    // The capnweb package disposes of an item's stubs as soon as it has queued the item.
    if (upstream === "capnweb") return;
    const [counter] = await call(`${upstream}.gather`, [streamOf([new Counter(1)])]);
    assert.equal(await counter.add(1), 2);
  },

  async "a caller that vanishes releases all that it held"({ call, upstream, key, socket }) {
    for (const index of range(3)) await call(`${upstream}.open`, [key + index, 0]);
    socket.terminate();
    for (const index of range(3)) await releasedAt(upstream, key + index);
  },

  async "an object that a caller cannot be given is -32014, and is released"({ upstream, key }) {
    const { error } = await gateway.call(`${upstream}.open`, [key, 0]);
    assert.equal(error.code, -32014);
    assert.match(error.message, /json-?rpc/i);
    await releasedAt(upstream, key);
  },

  async "a reference into a restarted worker fails, and reaches no other object"({ call, upstream, key }) {
    const restart = async () => {
      await assert.rejects(call(`${upstream}.exit`, [0]), { code: -32010 });
      await eventually("the worker is back", async () => (await gateway.call(`${upstream}.pid`)).result);
    };
    // After each restart the worker's first object has the same id.
    await restart();
    const stale = await call(`${upstream}.open`, [key, 0]);
    await restart();
    const fresh = await call(`${upstream}.open`, [key, 100]);
    await assert.rejects(async () => stale.add(1), /lost|gone/);
    await assert.rejects(call(`${upstream}.addTo`, [stale, 1]));
    dispose(stale);
    assert.equal(await fresh.add(0), 100);
  },
};

for (const caller of LIVE) {
  for (const upstream of LIVE) {
    for (const [name, run] of Object.entries(CASES)) {
      test(`${caller} to ${upstream}: ${name}`, async (t) => {
        await inTime("the case", run({ ...(await connectClient(t, gateway, caller)), upstream, key: t.name }));
      });
    }
  }

  const REFUSALS = { unrouted: -32601, "jsonrpc.echo": -32014 };
  for (const [method, code] of Object.entries(REFUSALS)) {
    test(`${caller}: an object passed to ${method} is released with the ${code}`, async (t) => {
      const { call } = await connectClient(t, gateway, caller);
      const { counter, released } = lent();
      await assert.rejects(call(method, [counter]), { code });
      await released();
    });
  }

  test(`Leaks on failure: 1,000 ${caller} callbacks to an unrouted method are each released`, async (t) => {
    const { call } = await connectClient(t, gateway, caller);
    const releases = Array(1000).fill(0);
    const callback = (index) => Object.assign(() => {}, { [Symbol.dispose]: () => releases[index]++ });
    await Promise.all(
      releases.map((_, index) => assert.rejects(call("unrouted", [callback(index)]), { code: -32601 })),
    );
    await eventually("each is released once", () => releases.every((count) => count === 1));
    await gateway.holdsNothing();
  });
}
