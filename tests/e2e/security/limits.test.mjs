import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { rawConnection } from "../support/http.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { inTime } from "../support/wait.mjs";

const SIZE = 4096;
const DEPTH = 16;
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc"], {
  upstreams: { sample: stdioWorker("kkrpc") },
  limits: { message_size: "4KiB", depth: DEPTH },
});

const requestOfSize = (size) => '{"id":1,"method":"sample.nothing"}'.padEnd(size);
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);

function assertTooLarge(error, limit) {
  assert.equal(error.code, -32013);
  assert.match(error.message, new RegExp(limit));
}

test("a body of message_size passes, and one byte more is 413", async () => {
  assert.equal((await gateway.post("/rpc", requestOfSize(SIZE))).status, 200);
  for (const path of ["/rpc", "/jsonrpc", "/kkrpc"]) {
    const { status, text } = await gateway.post(path, requestOfSize(SIZE + 1));
    assert.equal(status, 413);
    assert.match(text, /message_size/);
  }
});

test("a chunked body is refused once it passes message_size, before its end", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.write(connection.head("/rpc", "Transfer-Encoding: chunked"));
  connection.socket.write(`400\r\n${" ".repeat(0x400)}\r\n`.repeat(5));
  await connection.receives(/^HTTP\/1\.1 413 /);
});

test("Expect: 100-continue: the refusal comes in place of the 100", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.write(connection.head("/rpc", "Expect: 100-continue", `Content-Length: ${SIZE + 1}`));
  await connection.receives(/^HTTP\/1\.1 413 /);
});

test("a WebSocket message past message_size closes with 1009", async (t) => {
  const wire = await gateway.wire(t, "/rpc");
  assert.equal((await wire.ask(requestOfSize(SIZE))).result, null);
  wire.send(requestOfSize(SIZE + 1));
  const [code] = await inTime("the close", once(wire.socket, "close"));
  assert.equal(code, 1009);
});

test("a worker's reply past message_size fails that call alone", async () => {
  const bystander = gateway.call("kkrpc.patient");
  const { id } = await workers.kkrpc.next();
  const large = gateway.call("kkrpc.large");
  await answer(workers.kkrpc, { v: "x".repeat(50 * SIZE) });
  assertTooLarge((await large).error, "message_size");
  workers.kkrpc.send({ t: "r", id, v: "fine" });
  assert.equal((await bystander).result, "fine");
});

test("a request nested to depth passes, and one level more is -32013", async () => {
  // The request object and its params are two levels.
  const request = (depth) => `{"params":{"x":${nested(depth - 2)}}}`;
  assert.equal((await gateway.post("/rpc/sample.nothing", request(DEPTH))).status, 200);
  const { status, json } = await gateway.post("/rpc/sample.nothing", request(DEPTH + 1));
  assert.equal(status, 413);
  assertTooLarge(json.error, "depth");
});

test("a request past depth fails by its id, and the connection lives on", async (t) => {
  const wire = await gateway.wire(t, "/jsonrpc");
  const { id, error } = await wire.ask(`{"jsonrpc":"2.0","method":"sample.echo","params":${nested(1000)},"id":7}`);
  assert.equal(id, 7);
  assertTooLarge(error, "depth");
  assert.equal((await wire.ask({ jsonrpc: "2.0", id: 8, method: "sample.echo", params: [1] })).result, 1);
});

test("a reply past depth fails its call", async () => {
  const response = gateway.call("kkrpc.m");
  // A reply gets four levels more, so that a deeper envelope can echo all that a caller may send.
  await answer(workers.kkrpc, { v: JSON.parse(nested(DEPTH + 4)) });
  assertTooLarge((await response).error, "depth");
});
