// The kinds of work in a soak. Each checks its own answer against a token that no other piece of work has.
import assert from "node:assert/strict";
import { Counter, dispose } from "../e2e/support/api.mjs";
import { collect, range, streamOf } from "../e2e/support/streams.mjs";

const hasReferences = (dialect) => dialect === "kkrpc" || dialect === "capnweb";
const itemsOf = (token) => range(5).map((index) => `${token} ${index}`);

/** Lets through the fault that the work asked for. */
async function expectFault(work, code) {
  try {
    await work;
  } catch (fault) {
    if (fault.code === code) return fault;
    throw fault;
  }
  assert.fail("a call that must fail succeeded");
}

const CANCELLED = -32800;

function answerTo(link, id) {
  return new Promise((resolve) => {
    link.on("message", function listener(text) {
      const frame = JSON.parse(text);
      if (frame.id !== id) return;
      link.off("message", listener);
      resolve(frame);
    });
  });
}

const lasting = (caller) => caller.transport === "ws";
const live = (caller, upstream) => lasting(caller) && hasReferences(caller.dialect) && hasReferences(upstream);

/** `weight` is its share, `fits` says between which ends it can run, and `stream` names the method that it streams. */
export const WORK = [
  {
    weight: 78,
    async run(call, token) {
      assert.deepEqual(await call("echo", { value: { token, list: [1, "ñ"] } }), { token, list: [1, "ñ"] });
    },
  },
  {
    weight: 1,
    async run(call, token) {
      const value = token.padEnd(20_000, token);
      assert.equal(await call("echo", { value }), value);
    },
  },
  {
    weight: 5,
    async run(call, token) {
      assert.equal((await expectFault(call("refuse", { message: token, code: 4711 }), 4711)).message, token);
    },
  },
  {
    weight: 4,
    stream: "replay",
    async run(call, token) {
      assert.deepEqual(await collect(call("replay", { values: itemsOf(token) })), itemsOf(token));
    },
  },
  {
    weight: 1,
    stream: "failAfter",
    run: (call) => expectFault(collect(call("failAfter", { length: 2, code: 4711 })), 4711),
  },
  {
    weight: 2,
    stream: "gather",
    fits: lasting,
    async run(call, token) {
      assert.deepEqual(await call("gather", { items: streamOf(itemsOf(token)) }), itemsOf(token));
    },
  },
  {
    weight: 2,
    stream: "mirror",
    fits: lasting,
    async run(call, token) {
      assert.deepEqual(await collect(call("mirror", { items: streamOf(itemsOf(token)) })), itemsOf(token));
    },
  },
  {
    weight: 1,
    stream: "ticks",
    // The capnweb package learns of a cancellation from its next write, and holds the pipe until then.
    fits: (caller, upstream) => lasting(caller) && upstream === "capnweb",
    async run(call) {
      const items = await call("ticks", { key: "cancelled", size: 20_000 });
      assert.equal((await items.next()).value.index, 0);
      await items.return();
    },
  },
  {
    weight: 1,
    stream: "silent",
    fits: (caller, upstream) => lasting(caller) && upstream !== "capnweb",
    async run(call) {
      const items = await call("silent", { key: "cancelled" });
      assert.equal((await items.next()).value, "first");
      await items.return();
    },
  },
  {
    weight: 12,
    fits: live,
    async run(call, token) {
      assert.equal(await call("invoke", [(value) => `${value}!`, token]), `${token}!`);
      assert.equal(await call("addTo", [new Counter(token), "?"]), `${token}?`);
    },
  },
  {
    weight: 12,
    fits: live,
    async run(call, token) {
      const counter = await call("open", ["held", token]);
      try {
        assert.equal(await counter.add("+"), `${token}+`);
      } finally {
        dispose(counter);
      }
    },
  },
  {
    weight: 4,
    fits: live,
    async run(call) {
      const events = [];
      assert.equal(await call("progress", [3, (step) => void events.push(step)]), "done");
      assert.deepEqual(events, [1, 2, 3]);
    },
  },
  {
    weight: 6,
    fits: (caller) => lasting(caller) && caller.dialect === "jsonrpc",
    // The cancellation races the answer. One that reached another caller's call would fail that caller's work.
    async run(call, token, { link }, upstream) {
      const send = (frame) => link.send(JSON.stringify({ jsonrpc: "2.0", ...frame }));
      send({ id: token, method: `${upstream}.echo`, params: { value: token } });
      send({ method: "$/cancelRequest", params: { id: token } });
      const { result, error } = await answerTo(link, token);
      if (error && error.code !== CANCELLED) throw Object.assign(new Error(), error);
      if (!error) assert.equal(result, token);
    },
  },
  {
    weight: 6,
    fits: (caller) => lasting(caller) && caller.dialect === "capnweb",
    async run(call, token, { api }, upstream) {
      const list = api.jsonrpc.echo(itemsOf(token));
      const mapped = list.map((item) => api[upstream].echo(item));
      dispose(list);
      assert.deepEqual(await mapped, itemsOf(token));
    },
  },
];
