// JSON-RPC as it is spoken: other versions, other spellings, and errors that name no call.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import jayson from "jayson/promise/index.js";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, puppet, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { boundUrls, socketWire } from "../support/sockets.mjs";

const request = (id, method, params) => ({ jsonrpc: "2.0", id, method, params });
const { gateway, workers } = await servePuppets(thisFile, ["jsonrpc"]);
const worker = workers.jsonrpc;

async function callWith(reply) {
  const response = gateway.call("jsonrpc.m");
  worker.send(reply((await worker.next()).id));
  return response;
}

test("jayson's 1.0 server is reached over HTTP and TCP", async (t) => {
  const server = new jayson.Server({ add: async ([a = 0, b = 0]) => a + b }, { version: 1 });
  const upstream = { dialect: "jsonrpc", version: "1.0" };
  const upstreams = {
    web: { ...upstream, url: `http://127.0.0.1:${(await listen(t, server.http())).port}` },
    raw: { ...upstream, url: `tcp://127.0.0.1:${(await listen(t, server.tcp())).port}`, framing: "json" },
  };
  const via = await serveByName(t, { upstreams });
  for (const name of Object.keys(upstreams)) {
    assert.equal((await via.call(`${name}.add`, [1, 2])).result, 3);
    assert.equal((await via.call(`${name}.add`)).result, 0);
    assert.equal((await via.call(`${name}.missing`, [])).error.code, -32601);
  }
});

test("a listener's version decides how callers are read and answered", async (t) => {
  const via = await serveByName(t, {
    http: { version: "1.0" },
    listeners: [{ url: "tcp://127.0.0.1:0", dialect: "jsonrpc", version: "none", framing: "json" }],
    upstreams: { sample: stdioWorker("kkrpc") },
  });
  const client = jayson.Client.http({ host: "127.0.0.1", port: new URL(via.url).port, path: "/jsonrpc", version: 1 });
  assert.deepEqual(await client.request("sample.echo", [5], 7), { id: 7, result: 5, error: null });
  const failed = await client.request("missing", [], 8);
  assert.deepEqual([failed.result, failed.error.code], [null, -32601]);

  const call = { id: 1, method: "sample.echo", params: [5] };
  const answerTo = async (body, path = "/jsonrpc") => (await via.post(path, body)).json;
  assert.deepEqual(await answerTo({ ...call, jsonrpc: "1.0" }), { id: 1, result: 5, error: null });
  assert.deepEqual(await answerTo({ ...call, jsonrpc: "2.0" }), { jsonrpc: "2.0", id: 1, result: 5 });
  assert.deepEqual(await answerTo(call, "/rpc"), { jsonrpc: "2.0", id: 1, result: 5 });
  assert.equal((await answerTo({ ...call, jsonrpc: "3.0" })).error.code, -32600);
  assert.equal((await via.post("/jsonrpc", { ...call, id: null })).status, 204);

  const wire = await socketWire(t, (await boundUrls(via, "tcp"))[0]);
  wire.socket.write(`oops${JSON.stringify(call, null, 1)}`);
  assert.equal((await wire.next()).error.code, -32700);
  assert.deepEqual(await wire.next(), { id: 1, result: 5 });
});

test("ids and codes may come back in another spelling, and with no version", async () => {
  for (const spell of [(id) => `${id}.0`, (id) => `"${id}"`, (id) => `${id}e0`])
    assert.equal((await callWith((id) => `{"id":${spell(id)},"result":5,"error":null}`)).result, 5);
  for (const code of ['"-32601"', "-32601.0"]) {
    const { error } = await callWith((id) => `{"id":${id},"result":null,"error":{"code":${code},"message":"no"}}`);
    assert.deepEqual(error, { code: -32601, message: "no" });
  }
  assert.deepEqual((await callWith((id) => ({ id, error: "no" }))).error, { code: -32000, message: "no" });
});

test("an error's own members are kept, whatever its data is", async () => {
  const error = { code: 7, message: "no", data: "text", retry: 3 };
  assert.deepEqual((await callWith((id) => ({ id, error }))).error, error);
  assert.deepEqual((await callWith((id) => ({ id, error: { ...error, data: {} } }))).error.data, { retry: 3 });
});

test("an error with a null or made-up id fails the only call that it can mean", async () => {
  const error = { code: -32600, message: "whose is this" };
  for (const id of [null, 0, "unknown"]) {
    for (const form of [{ jsonrpc: "2.0" }, { result: null }])
      assert.deepEqual((await callWith(() => ({ ...form, id, error }))).error, error);
  }

  const responses = [gateway.call("jsonrpc.a"), gateway.call("jsonrpc.b")];
  const calls = [await worker.next(), await worker.next()];
  worker.sendAll({ jsonrpc: "2.0", id: null, error }, { id: calls[0].id, result: 1 }, { id: calls[0].id, error });
  worker.send({ id: calls[1].id, result: 1 });
  for (const response of responses) assert.equal((await response).result, 1);
  await gateway.logs(/no call waits for\): id null, error: whose is this/);

  await gateway.post("/jsonrpc", request(undefined, "jsonrpc.note"));
  await worker.next();
  const response = gateway.call("jsonrpc.m");
  const { id } = await worker.next();
  worker.sendAll({ jsonrpc: "2.0", id: null, error }, { id, result: 2 });
  assert.equal((await response).result, 2);
});

test("over HTTP an error is its call's, whatever its id, and a result for another id is logged", async (t) => {
  const replies = [
    { id: 99, error: { code: 7, message: "no" } },
    { id: 99, result: 1 },
  ];
  const server = http.createServer((incoming, outgoing) =>
    incoming.resume().on("end", () => outgoing.end(JSON.stringify(replies.shift()))),
  );
  const url = `http://127.0.0.1:${(await listen(t, server)).port}`;
  const via = await serveByName(t, { upstreams: { web: { dialect: "jsonrpc", url } } });
  assert.equal((await via.call("web.m")).error.code, 7);
  assert.equal((await via.call("web.m")).error.code, -32015);
  await via.logs(/no call waits for\): id 99/);
});

test("events wait behind the answer in their batch, but progress and requests do not", async (t) => {
  const child = await puppet(t);
  const via = await serveByName(t, {
    upstreams: { own: { dialect: "jsonrpc", command: child.command, session: "per-client" } },
  });
  const caller = await via.wire(t, "/jsonrpc");
  caller.send([request(1, "own.subscribe"), request(2, "own.slow")]);
  const server = await child.started();
  await answer(server, { result: "feed" });
  server.sendAll({ id: null, method: "event", params: [1] }, { method: "event", params: [2] });
  server.send(request(undefined, "$/progress", [3]));
  assert.equal((await caller.next()).method, "$/progress");
  await answer(server, { result: 0 });
  assert.equal((await caller.next())[0].result, "feed");
  for (const n of [1, 2]) assert.deepEqual(await caller.next(), { jsonrpc: "2.0", method: "event", params: [n] });

  caller.send([request(3, "own.subscribe"), request(4, "own.slow")]);
  await answer(server, { result: "feed" });
  const slow = await server.next();
  server.sendAll(request(undefined, "event", [4]), request("q", "confirm"));
  assert.equal((await caller.next()).method, "event");
  await answer(caller, { result: true });
  assert.equal((await server.next()).result, true);
  server.send({ id: slow.id, result: 0 });
  assert.equal((await caller.next()).length, 2);
});
