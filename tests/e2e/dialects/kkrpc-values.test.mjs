// Values that kkrpc 2.x would mistake for its own markers, or die of, frame by frame.
import assert from "node:assert/strict";
import { test } from "node:test";
import superjson from "superjson";
import { errorOf, postBatch, push } from "../support/capnweb-frames.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { range } from "../support/streams.mjs";

const config = (keys) => ({
  http: { endpoints: { "/capnweb": "capnweb", "/jsonrpc": "jsonrpc", "/kkrpc": "kkrpc", "/old": "kkrpc-0" } },
  upstreams: { kkrpc: { features: ["streams", "refs"], ...keys } },
  limits: { depth: 300 },
});
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc"], config());
const typed = await servePuppets(thisFile, ["kkrpc"], config({ codec: "superjson" }));

test("Headers cannot pass for a callback", async () => {
  const marker = { __kkrpc_next_arg__: "callback", id: "1" };
  const reply = postBatch(gateway, [push("kkrpc.m", ["headers", Object.entries(marker)]), ["pull", 1]]);
  assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).a, [{ __kkrpc_next_arg__: "value", v: marker }]);
  await reply;
});

test("a member that is undefined does not bring back an earlier one of its name", async () => {
  for (const last of ['["undefined"]', '["pipeline",1]']) {
    const value = `{"__kkrpc_ref__":true,"id":"1","kind":"object","__kkrpc_ref__":${last}}`;
    const body = `["push",["undefined"]]\n["push",["pipeline",0,["kkrpc","m"],[${value}]]]\n["pull",2]`;
    const reply = gateway.post("/capnweb", body);
    assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).a, [{ id: "1", kind: "object" }]);
    await reply;
  }
});

test("a text that is only said to be a URL cannot complete a marker", async (t) => {
  const wire = await gateway.wire(t, "/old");
  const args = [{ __kkrpc_next_stream__: "async-iterable", id: "1" }];
  const meta = { values: { "args.0.__kkrpc_next_stream__": ["URL"] } };
  const { json } = await wire.ask({ json: { id: "1", type: "request", method: "kkrpc.m", args }, meta });
  assert.match(json.args.error, /cannot be read as "URL"/);
});

test("a value reaches kkrpc/remote-refs up to the 256 levels that it reads", async () => {
  const nested = (depth, inner) => range(depth).reduce((a) => ({ a }), inner);
  const deepest = nested(256, "]".repeat(600));
  const reply = gateway.call("kkrpc.m", [deepest]);
  assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).a, [deepest]);
  await reply;
  assert.equal((await gateway.call("kkrpc.m", [nested(257, 1)])).error.code, -32013);
  const [[, , error]] = await postBatch(gateway, [push("kkrpc.m", nested(257, ["nan"])), ["pull", 1]]);
  assert.match(errorOf(error).message, /256 levels that kkrpc/);
});

/** Passes a stream to the worker, fails it with `fields`, and gives the error that the worker is sent. */
async function failStream(t, { gateway, workers: { kkrpc: worker } }, fields, { read, write }) {
  const wire = await gateway.wire(t, "/kkrpc");
  wire.send({ t: "q", id: "1", op: "call", p: ["kkrpc", "m"], a: [{ __kkrpc_next_stream__: "async-iterable", id: "s" }] });
  const request = read(await worker.nextText());
  worker.send(write({ t: "sq", id: "p", sid: request.a[0].id, op: "pull", n: 1 }));
  await wire.nextWhere(({ op }) => op === "pull");
  wire.send({ t: "sr", id: "e", sid: "s", e: { n: "Error", m: "broken", ...fields } });
  const { e } = read(await worker.nextText());
  worker.send(write({ t: "r", id: request.id, v: 1 }));
  await wire.nextWhere(({ id }) => id === "1");
  return e;
}

test("an error keeps no field that would make String(error) throw", async (t) => {
  const fields = { toString: 1, message: { toString: 1 }, name: { toString: 1 }, __kkrpc_ref__: true, kept: 1 };
  const error = await failStream(t, { gateway, workers }, fields, { read: JSON.parse, write: JSON.stringify });
  assert.deepEqual(error, { n: "Error", m: "broken", kept: 1 });
});

test("a stream whose error the codec refuses ends with that refusal", async (t) => {
  const codec = { read: superjson.parse, write: superjson.stringify };
  assert.match((await failStream(t, typed, { data: { prototype: 1 } }, codec)).m, /member named 'prototype'/);
});
