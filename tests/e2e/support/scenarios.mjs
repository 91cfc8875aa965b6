// What must hold between every caller and every upstream.
// A scenario gets a client whose method names are those of the sample API, and a key that no other run uses.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { eventually, inTime } from "./wait.mjs";

export const VALUES = [
  0,
  -1.1030161663305387,
  Number.MAX_SAFE_INTEGER,
  false,
  null,
  "",
  'quote " backslash \\ line\nbreak \u0000 \u2028',
  "ñ語🚀",
  [],
  {},
  [[1, [2]], { list: [null, { _kept: true }] }],
  ["date", 0],
  [[]],
  { id: 1, method: "m", result: 2, error: 3, t: "r" },
  { __kkrpc_next_arg__: "callback", id: "only data" },
];

const SCENARIOS = {
  async "arguments keep their places"({ call }) {
    assert.equal(await call("math.subtract", { minuend: 42, subtrahend: 23 }), 19);
  },

  async "values come back unchanged"({ call }) {
    for (const value of VALUES) assert.deepEqual(await call("echo", { value }), value);
  },

  async "Half an emoji: a lone surrogate passes"({ call }) {
    assert.equal(await call("echo", { value: "cut \ud83d" }), "cut \ud83d");
  },

  async "a method may take and return nothing"({ call }) {
    assert.equal((await call("nothing")) ?? null, null);
  },

  async "Flattened errors: code, message and data arrive"({ call }) {
    const fault = { message: "out of stock", code: 4711, data: { sku: ["a-1"] } };
    await assert.rejects(call("refuse", fault), ({ message, code, data }) => {
      assert.deepEqual({ message, code, data: { sku: data.sku } }, fault);
      return true;
    });
  },

  async "a method that the worker lacks is -32601"({ call }) {
    await assert.rejects(call("absent"), { code: -32601 });
  },

  async "a later call overtakes an earlier one"({ call }, key) {
    const [waited] = await Promise.all([call("waitFor", { key }), call("remember", { key })]);
    assert.equal(waited, key);
  },

  async "concurrent calls each get their own answer"({ call }) {
    const values = Array.from({ length: 20 }, (_, index) => index);
    assert.deepEqual(await Promise.all(values.map((value) => call("echo", { value }))), values);
  },

  async "a notification runs"({ call, notify = call }, key) {
    await notify("remember", { key });
    await eventually("the notification has run", () => call("recall", { key }));
  },
};

/** Runs them all, with `prefix` before each method name. */
export async function runScenarios(client, prefix, scenarios = SCENARIOS) {
  const prefixed = (send) => send && ((method, args) => send(prefix + method, args));
  const scoped = { call: prefixed(client.call), notify: prefixed(client.notify) };
  for (const [name, scenario] of Object.entries(scenarios)) {
    await inTime(`"${name}"`, scenario(scoped, randomUUID())).catch((cause) => {
      throw new Error(`${name}: ${cause?.message}`, { cause });
    });
  }
}
