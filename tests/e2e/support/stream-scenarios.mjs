// What must hold for streams between every caller and every upstream. See scenarios.mjs.
import assert from "node:assert/strict";
import { VALUES } from "./scenarios.mjs";
import { Channel, collect, collectUntilFault, range, streamOf, ticker } from "./streams.mjs";
import { eventually } from "./wait.mjs";

/** The capnweb package's window is in bytes, and would hold thousands of small items. */
const TICK_SIZE = 16 * 1024;

const nextValue = async (items) => (await items.next()).value;

export const STREAM_SCENARIOS = {
  async "items arrive in order, past any window"({ call }) {
    assert.deepEqual(await collect(call("count", { length: 100 })), range(100));
  },

  async "a stream may be empty"({ call }) {
    assert.deepEqual(await collect(call("count", { length: 0 })), []);
    assert.deepEqual(await call("gather", { items: streamOf([]) }), []);
  },

  async "items come back unchanged"({ call }) {
    const values = [...VALUES, { return: 1 }, { seq: 1, kind: "complete" }];
    assert.deepEqual(await collect(call("replay", { values })), values);
    assert.deepEqual(await call("gather", { items: streamOf(values) }), values);
  },

  async "Failure as success: a stream that fails gives its items so far, then one fault"({ call }) {
    for (const length of [0, 2]) {
      const { received, fault } = await collectUntilFault(call("failAfter", { length, code: 4711 }));
      assert.deepEqual({ received, message: fault.message }, { received: range(length), message: "the well ran dry" });
      assert.equal(fault.code, 4711);
    }
  },

  async "a stream argument follows other arguments"({ call }) {
    assert.deepEqual(await call("take", { length: 1000, items: streamOf(range(40)) }), range(40));
  },

  async "Failure as success: a stream argument that fails is a fault for its reader"({ call }, key) {
    const items = new Channel();
    const watching = call("watch", { key, items }).catch(() => "fault");
    items.push("before");
    await eventually("the item has arrived", async () => (await call("stateOf", { key })).received?.length === 1);
    items.fail(new Error("the disk is gone"));
    assert.equal(await watching, "fault");
    const { end, message } = await eventually("the reader has ended", async () => {
      const state = await call("stateOf", { key });
      return state.end && state;
    });
    assert.deepEqual({ end, message }, { end: "fault", message: "the disk is gone" });
  },

  async "duplex is live: each answer comes before the next item is sent"({ call }) {
    const items = new Channel();
    const answers = await call("mirror", { items });
    for (const word of ["one", "two", "three"]) {
      items.push(word);
      assert.equal(await nextValue(answers), word);
    }
    items.end();
    assert.deepEqual(await collect(answers), []);
  },

  async "a reader that stops cancels the producer"({ call }, key) {
    const items = await call("ticks", { key, size: TICK_SIZE });
    assert.equal((await nextValue(items)).index, 0);
    await items.return();
    await eventually("the producer is cancelled", async () => (await call("stateOf", { key })).cancelled);
  },

  async "an upstream that stops reading cancels the caller's stream"({ call }) {
    const { state, items } = ticker(TICK_SIZE);
    const taken = await call("take", { length: 3, items });
    assert.deepEqual(
      taken.map(({ index }) => index),
      range(3),
    );
    await eventually("the caller's stream is cancelled", () => state.cancelled);
  },
};
