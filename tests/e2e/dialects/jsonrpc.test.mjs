import assert from "node:assert/strict";
import { test } from "node:test";
import jayson from "jayson/promise/index.js";
import { stdioWorker } from "../support/ends.mjs";
import { servePuppets, answer } from "../support/puppet.mjs";
import { listen } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";
import { openWebSocket } from "../support/wire.mjs";

// The methods that the examples in section 7 of the specification call.
const methods = {
  subtract: async ([minuend, subtrahend]) => minuend - subtrahend,
  sum: async (terms) => terms.reduce((total, term) => total + term),
  get_data: async () => ["hello", 5],
  update: async () => null,
  notify_hello: async () => null,
  notify_sum: async () => null,
};
const { port } = await listen(thisFile, new jayson.Server(methods).http());
const { gateway, workers } = await servePuppets(thisFile, ["jsonrpc"], {
  upstreams: {
    examples: { dialect: "jsonrpc", url: `http://127.0.0.1:${port}/`, params: "by-position" },
    sample: stdioWorker("kkrpc"),
  },
  routes: [
    { match: "subtract", upstream: "examples", params: ["minuend", "subtrahend"] },
    ...["sum", "get_data", "update", "notify_*"].map((match) => ({ match, upstream: "examples" })),
  ],
});

const notification = (method, params) => ({ jsonrpc: "2.0", method, params });
const call = (id, method, params) => ({ ...notification(method, params), id });
const result = (id, value) => ({ jsonrpc: "2.0", id, result: value });
const error = (id, code) => ({ jsonrpc: "2.0", id, error: { code } });

/** The specification fixes neither the wording of an error nor the order of a batch's responses. */
function comparable(response) {
  if (Array.isArray(response)) return response.map(comparable).sort((a, b) => String(a.id).localeCompare(String(b.id)));
  if (!response.error) return response;
  assert.match(response.error.message, /\w/);
  return { ...response, error: { code: response.error.code } };
}

const INVALID = error(null, -32600);
const EXAMPLES = [
  ["positional params", call(1, "subtract", [42, 23]), result(1, 19)],
  ["positional params, swapped", call(2, "subtract", [23, 42]), result(2, -19)],
  ["named params", call(3, "subtract", { subtrahend: 23, minuend: 42 }), result(3, 19)],
  ["named params, swapped", call(4, "subtract", { minuend: 42, subtrahend: 23 }), result(4, 19)],
  ["a notification", notification("update", [1, 2, 3, 4, 5])],
  ["a notification of an unknown method", notification("foobar")],
  ["an unknown method", call("1", "foobar"), error("1", -32601)],
  ["invalid JSON", '{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', error(null, -32700)],
  ["an invalid request", { jsonrpc: "2.0", method: 1, params: "bar" }, INVALID],
  [
    "a batch of invalid JSON",
    '[{"jsonrpc": "2.0", "method": "sum", "params": [1,2,4], "id": "1"}, {"jsonrpc": "2.0", "method"]',
    error(null, -32700),
  ],
  ["Batches: an empty one", [], INVALID],
  ["Batches: one invalid member", [1], [INVALID]],
  ["Batches: only invalid members", [1, 2, 3], [INVALID, INVALID, INVALID]],
  [
    "Batches: calls, a notification and invalid members",
    [
      call("1", "sum", [1, 2, 4]),
      notification("notify_hello", [7]),
      call("2", "subtract", [42, 23]),
      { foo: "boo" },
      call("5", "foo.get", { name: "myself" }),
      call("9", "get_data"),
    ],
    [result("1", 7), result("2", 19), error("5", -32601), result("9", ["hello", 5]), INVALID],
  ],
  ["Batches: only notifications", [notification("notify_sum", [1, 2, 4]), notification("notify_hello", [7])]],
];
const STRICTNESS = [
  ["id null is a request", call(null, "sum", [1, 2]), result(null, 3)],
  ["an empty id is an id", call("", "sum", [1, 2]), result("", 3)],
  ["the version is required", { id: 1, method: "sum", params: [1] }, error(1, -32600)],
  ["the version is 2.0", { ...call(1, "sum", [1]), jsonrpc: "1.0" }, error(1, -32600)],
  ["params are an array or an object", call(1, "sum", 7), error(1, -32600)],
  ["an id is no object", call({}, "sum", [1]), INVALID],
  ["Batches: a call, 7 and a notification", [call(1, "sum", [1]), 7, notification("update")], [result(1, 1), INVALID]],
];

for (const [name, request, expected] of [...EXAMPLES, ...STRICTNESS]) {
  test(`${name}, over HTTP`, async () => {
    const response = await gateway.post("/jsonrpc", request);
    assert.equal(response.status, expected ? 200 : 204);
    assert.deepEqual(response.text && comparable(response.json), expected ?? "");
  });

  test(`${name}, over WebSocket`, async (t) => {
    const wire = await gateway.wire(t, "/jsonrpc");
    wire.send(request);
    if (expected) assert.deepEqual(comparable(await wire.next()), expected);
    // Shows that the connection lives on, and that nothing else was said.
    assert.deepEqual(await wire.ask(call("next", "sum", [1])), result("next", 1));
  });
}

test("jayson's WebSocket client sends a batch to a kkrpc worker", async (t) => {
  const client = jayson.Client.websocket({ ws: await openWebSocket(t, gateway.webSocketUrl("/jsonrpc")) });
  const responses = await client.request([call(1, "sample.echo", ["a"]), call(2, "sample.math.subtract", [3, 1])]);
  assert.deepEqual(comparable(responses), [result(1, "a"), result(2, 2)]);
});

test("a result of nothing is null, since a response needs a result", async () => {
  assert.deepEqual(await gateway.call("sample.nothing"), result(1, null));
});

test("a notification stays one, and absent params stay absent", async () => {
  await gateway.post("/jsonrpc", notification("jsonrpc.ping"));
  assert.deepEqual(await workers.jsonrpc.next(), { jsonrpc: "2.0", method: "ping" });
});

test('Shared ids: two callers with id 1, and one with 1 and "1", each get their own answer', async (t) => {
  const [ann, bob] = [await gateway.wire(t, "/jsonrpc"), await gateway.wire(t, "/jsonrpc")];
  const requests = [];
  for (const [wire, id, label] of [
    [ann, 1, "ann's number"],
    [bob, 1, "bob's number"],
    [bob, "1", "bob's string"],
  ]) {
    wire.send(call(id, "jsonrpc.echo", [label]));
    requests.unshift(await workers.jsonrpc.next());
  }
  for (const { id, params } of requests) workers.jsonrpc.send(result(id, params[0]));
  assert.deepEqual(await ann.next(), result(1, "ann's number"));
  assert.deepEqual([await bob.next(), await bob.next()], [result("1", "bob's string"), result(1, "bob's number")]);
});

test("Flattened errors: data that is no object passes as it is", async () => {
  const fault = { code: 4711, message: "no", data: ["a", 1] };
  const response = gateway.call("jsonrpc.fail");
  await answer(workers.jsonrpc, { error: fault });
  assert.deepEqual((await response).error, fault);
});

test("a worker's own request is refused: an upstream can call nothing", async () => {
  const response = await workers.jsonrpc.ask(call("up", "sample.echo", [1]));
  assert.deepEqual([response.id, "result" in response, typeof response.error.code], ["up", false, "number"]);
});
