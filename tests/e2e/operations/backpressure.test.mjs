// Slow readers and slow workers: who waits, which timeouts run, and what a drain waits for.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { BINARY, serveByName } from "../support/gateway.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { ask, openSocket } from "../support/sockets.mjs";
import { range } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const MiB = 1024 * 1024;
const limits = { send_buffer: "1MiB", message_size: "1MiB" };
const SCRIPT = `
const say = (message) => console.log(JSON.stringify({ jsonrpc: "2.0", ...message }));
let pulls = 0;
require("node:readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, method, params: [value] } = JSON.parse(line);
  if (method === "burst") for (let n = 0; n < value; n++) say({ method: "tick", params: [n, "x".repeat(50000)] });
  if (method.includes("next")) return say({ id, result: (pulls++, "x".repeat(32000)) });
  say({ id, result: method === "text" ? "x".repeat(value) : method === "open" ? id : method === "pulls" ? pulls : value.length });
});`;
const worker = { dialect: "jsonrpc", command: [process.execPath, "-e", SCRIPT] };

test("a slow reader gets every notification of its own child", async (t) => {
  const gateway = await serveByName(t, { upstreams: { w: { ...worker, session: "per-client" } }, limits });
  const wire = await gateway.wire(t, "/jsonrpc");
  await wire.ask(ask("w.length", ""));
  wire.socket.pause();
  wire.send(ask("w.burst", 400));
  await sleep(1000);
  wire.socket.resume();
  for (const n of range(400)) assert.equal((await wire.next()).params[0], n);
});

test("uploads past send_buffer wait their turn, beside small calls", async (t) => {
  const gateway = await serveByName(t, { upstreams: { w: worker }, limits });
  const sizes = range(24).map((index) => (index % 2 ? 900_000 : index));
  const answers = await Promise.all(sizes.map((size) => gateway.call("w.length", ["x".repeat(size)])));
  assert.deepEqual(
    answers.map(({ result, error }) => result ?? error),
    sizes,
  );
});

test("a file of calls and batches on stdin runs whole, past calls_per_connection", async (t) => {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  const config = {
    listeners: [{ url: "stdio:", dialect: "jsonrpc" }],
    upstreams: { w: worker },
    routes: [{ match: "*", upstream: "w" }],
    limits: { calls_per_connection: 10 },
  };
  writeFileSync(file, JSON.stringify(config));
  const child = spawn(BINARY, ["serve", "-c", file], { stdio: ["pipe", "pipe", "ignore"] });
  defer(t, () => child.kill("SIGKILL"));
  const ended = once(child, "exit");
  const call = (id) => ({ ...ask("length", "abc"), id });
  const lines = range(200).map((n) => (n % 2 ? call(4 * n) : range(4).map((index) => call(4 * n + index))));
  child.stdin.end(lines.map((line) => JSON.stringify(line)).join("\n"));
  const output = await inTime("the answers", text(child.stdout));
  const answers = output.trim().split("\n").flatMap((line) => JSON.parse(line));
  assert.deepEqual(answers.map(({ result, error }) => result ?? error), Array(500).fill(3));
  assert.deepEqual(await inTime("the exit", ended), [0, null]);
});

test("the streams of one caller share send_buffer for what they read ahead", async (t) => {
  const routes = [{ match: "open", upstream: "w", stream: "server" }];
  const gateway = await serveByName(t, { upstreams: { w: worker }, routes, limits });
  const wire = await gateway.wire(t, "/kkrpc");
  const ids = [];
  for (const n of range(40)) ids.push((await wire.ask({ t: "q", id: `q${n}`, op: "call", p: ["open"], a: [0] })).v.id);
  for (const sid of ids) wire.send({ t: "sq", id: "s", sid, op: "pull", n: 1 });
  await Promise.all(ids.map(() => wire.next()));
  await gateway.call("w.pulls", [0]);
  assert.equal((await gateway.call("w.pulls", [0])).result, 2 * ids.length);
});

test("an upload that its worker never reads times out", async (t) => {
  const upstreams = { kkrpc: { timeout: "300ms", features: ["streams"] } };
  const { gateway } = await servePuppets(t, ["kkrpc"], { upstreams });
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(["pipe"], ["push", ["pipeline", 0, ["kkrpc", "sum"], [["readable", 1]]]], ["pull", 2]);
  const [, , error] = await wire.nextWhere(([type]) => type === "reject");
  assert.match(error[2], /no answer to 'sum' within 300ms/);
});

test("a WebSocket that is taking a long download is not dropped for lack of a pong", async (t) => {
  const size = 12 * MiB;
  const gateway = await serveByName(t, { upstreams: { w: worker }, limits: { idle_timeout: "3s" } });
  const wire = await gateway.wire(t, "/jsonrpc");
  const { _socket: tcp } = wire.socket;
  tcp.on("data", ({ length }) => {
    tcp.pause();
    setTimeout(() => tcp.resume(), length / 3000);
  });
  assert.equal((await wire.ask(ask("w.text", size))).result.length, size);
});

test("a drain refuses new calls on a busy WebSocket, and finishes the one that runs", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits: { drain_timeout: "10m" } });
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.send(ask("jsonrpc.early"));
  const { id } = await workers.jsonrpc.next();
  const stopped = gateway.stop();
  await eventually("it is not ready", async () => (await gateway.get("/readyz")).status === 503);
  const { error } = await wire.ask({ ...ask("jsonrpc.late"), id: 2 });
  assert.equal(error.code, -32010);
  assert.match(error.message, /not started/);
  workers.jsonrpc.send({ jsonrpc: "2.0", id, result: "kept" });
  assert.equal((await wire.next()).result, "kept");
  await stopped;
});

test("a drain waits for answers that are being read, over HTTP and WebSocket", async (t) => {
  const size = 12 * MiB;
  const gateway = await serveByName(t, { upstreams: { w: worker }, limits: { drain_timeout: "10m" } });
  const body = JSON.stringify(ask("w.text", size));
  const wire = await gateway.wire(t, "/jsonrpc");
  wire.socket.pause();
  wire.send(body);
  const socket = await openSocket(t, gateway.url);
  socket.write(`POST /jsonrpc HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  await inTime("the answer to begin", once(socket, "readable"));
  const stopped = gateway.stop();
  // This is longer than the gateway waits for its connections once a drain is over.
  await sleep(6000);
  wire.socket.resume();
  const response = await inTime("the response", text(socket));
  assert.equal(JSON.parse(response.split("\r\n\r\n")[1]).result.length, size);
  assert.equal((await wire.next()).result.length, size);
  await stopped;
});
