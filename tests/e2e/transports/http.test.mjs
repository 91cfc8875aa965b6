// The HTTP and WebSocket listener.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { rawConnection } from "../support/http.mjs";
import { run } from "../support/processes.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const config = {
  upstreams: { sample: stdioWorker("kkrpc") },
  routes: [
    { match: "echo", upstream: "sample", params: ["value"] },
    { match: "*", upstream: "sample" },
  ],
};
const gateway = await serve(thisFile, config);

const echoBody = (value) => JSON.stringify({ params: { value } });
function echoRequest(connection, value, ...headers) {
  return connection.head("/rpc/echo", `Content-Length: ${echoBody(value).length}`, ...headers) + echoBody(value);
}

test("one connection carries many requests, failed ones too, until Connection: close", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.write(echoRequest(connection, "first"));
  await connection.receives(/"first"/);
  connection.socket.write(connection.head("/rpc/absent", "Content-Length: 0"));
  await connection.receives(/HTTP\/1\.1 404 /);
  connection.socket.write(echoRequest(connection, "last", "Connection: close"));
  await connection.receives(/"last"/);
  await connection.closes();
});

test("pipelined requests are answered in order", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.write(["one", "two", "three"].map((value) => echoRequest(connection, value)).join(""));
  await connection.receives(/"one".*"two".*"three"/s);
});

test("Split frames: a chunked body may be cut inside a character", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.write(connection.head("/rpc/echo", "Transfer-Encoding: chunked"));
  for (const byte of Buffer.from(echoBody("ñ語🚀")))
    connection.socket.write(`1\r\n${String.fromCharCode(byte)}\r\n`, "latin1");
  connection.socket.write("0\r\n\r\n");
  await connection.receives(/"ñ語🚀"/);
});

test("Split frames: a WebSocket message may be cut inside a character", async (t) => {
  const wire = await gateway.wire(t, "/rpc");
  const bytes = [...Buffer.from(JSON.stringify({ id: 1, method: "echo", params: { value: "ñ語🚀" } }))];
  while (bytes.length > 0) wire.socket.send(Buffer.of(bytes.shift()), { binary: false, fin: bytes.length === 0 });
  assert.equal((await wire.next()).result, "ñ語🚀");
});

test("Half-close: a caller that closes its write side still gets the answer", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.end(echoRequest(connection, "still here"));
  await connection.receives(/"still here"/);
});

test("Expect: 100-continue: curl is told to go on, and its large body passes", async (t) => {
  const value = "x".repeat(2_000_000);
  const file = join(scratchFolder(t), "body.json");
  writeFileSync(file, echoBody(value));
  const options = [
    "--silent",
    "--include",
    "--noproxy",
    "*",
    "--header",
    "Expect: 100-continue",
    "--expect100-timeout",
    "600",
  ];
  const { stdout } = await run(["curl", ...options, "--data-binary", `@${file}`, `${gateway.url}/rpc/echo`], {
    maxBuffer: 2 * value.length,
  });
  assert.match(stdout.slice(0, 200), /^HTTP\/1\.1 100 .*HTTP\/1\.1 200 /s);
  assert.ok(stdout.includes(`"${value}"`));
});

test("what is not HTTP gets 400, and the connection is closed", async (t) => {
  const connection = await rawConnection(t, gateway.url);
  connection.socket.write('{"method":"echo"}\r\n\r\n');
  await connection.receives(/^HTTP\/1\.1 400 /);
  await connection.closes();
});

test("GET on a dialect's path is 405, and an unknown path is 404", async () => {
  const { status, headers } = await gateway.get("/rpc/nothing");
  assert.equal(status, 405);
  assert.match(headers.allow, /POST/);
  for (const path of ["/elsewhere", "/rpcx", "/jsonrpc/nothing"])
    assert.equal((await gateway.post(path, {})).status, 404, path);
});

test("endpoints replaces the default paths", async (t) => {
  const custom = await serve(t, { ...config, http: { endpoints: { "/api/v1": "xrpc" } } });
  assert.equal((await custom.post("/api/v1/echo", echoBody(1))).json.result, 1);
  assert.equal((await custom.post("/rpc/echo", echoBody(1))).status, 404);
});

test("Overlapping writes: 100 large replies reach a slow WebSocket whole and in order", async (t) => {
  const wire = await gateway.wire(t, "/jsonrpc");
  const valueOf = (id) => String(id).padEnd(100_000, "-");
  wire.socket.pause();
  for (let id = 0; id < 100; id++) wire.send({ jsonrpc: "2.0", id, method: "echo", params: [valueOf(id)] });
  wire.send({ jsonrpc: "2.0", method: "remember", params: ["all answered"] });
  // Another caller of the same worker is not held up meanwhile.
  await gateway.call("waitFor", ["all answered"]);
  wire.socket.resume();
  for (let id = 0; id < 100; id++) assert.ok((await wire.next()).result === valueOf(id), `reply ${id}`);
});

test("Idle is not dead: a silent WebSocket stays open while it answers pings", async (t) => {
  const impatient = await serve(t, { ...config, limits: { idle_timeout: "2s" } });
  const alive = await impatient.wire(t, "/rpc");
  const dead = await impatient.wire(t, "/rpc", { autoPong: false });
  let pings = 0;
  alive.socket.on("ping", () => pings++);
  await inTime("the dead peer to be dropped", once(dead.socket, "close"));
  await eventually("the live peer is pinged again", () => pings > 1);
  assert.equal((await alive.ask({ id: 1, method: "echo", params: { value: 1 } })).result, 1);
});
