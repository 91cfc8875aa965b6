// A gateway that is full, or short of file descriptors.
import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import { describe, test } from "node:test";
import { stdioWorker, WORKERS } from "../support/ends.mjs";
import { BINARY, SANITIZED, serveByName } from "../support/gateway.mjs";
import { listen, rawConnection } from "../support/http.mjs";
import { run } from "../support/processes.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { ask, boundUrls } from "../support/sockets.mjs";
import { eventually } from "../support/wait.mjs";

const LIMIT = 256;
const sample = stdioWorker("kkrpc");
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const get = (path, ...headers) => [`GET ${path} HTTP/1.1`, "Host: localhost", ...headers, "", ""].join("\r\n");

function serveLimited(scope, config) {
  const binary = join(scratchFolder(scope), "limited");
  writeFileSync(binary, `#!/bin/sh\nulimit -n ${LIMIT}\nexec '${BINARY}' "$@"\n`, { mode: 0o755 });
  return serveByName(scope, config, { binary });
}

/** Connections that say nothing and never close. */
function gatherCrowd(scope, url, count) {
  const { hostname: host, port } = new URL(url);
  const crowd = times(count, () => net.connect({ host, port, allowHalfOpen: true }).on("error", () => {}));
  defer(scope, () => crowd.forEach((socket) => socket.destroy()));
}

async function assertWorkerRestarts(gateway, wire) {
  const { result: before } = await wire.ask(ask("sample.pid"));
  process.kill(before, "SIGKILL");
  await gateway.logs(/upstream sample.*restarting in[^]*upstream sample.*started process/);
  await eventually("the worker answers", async () => (await wire.ask(ask("sample.echo", 1))).result === 1);
  assert.doesNotMatch(gateway.log, /upstream sample.*will keep trying/);
}

test("at limits.connections /healthz passes, and all else is 503", async (t) => {
  const gateway = await serveByName(t, { upstreams: { sample }, limits: { connections: 1 } });
  await gateway.wire(t, "/jsonrpc");
  for (const path of ["/readyz", "/metrics", "/jsonrpc"]) assert.equal((await gateway.get(path)).status, 503);

  const prober = await rawConnection(t, gateway.url);
  prober.socket.write(get("/healthz") + prober.head("/rpc/sample.pid"));
  await prober.closes();
  assert.deepEqual((await prober.receives(/ok/)).match(/HTTP\/1.1 \d+/g), ["HTTP/1.1 200"]);
});

// A sanitizer needs descriptors of its own to check memory.
describe("with few descriptors", { skip: SANITIZED }, () => {
  for (const [scheme, threads] of [
    ["http", 1],
    ["http", 2],
    ["tcp", 1],
  ]) {
    test(`a crowd on ${scheme} stops no restart, reload or probe (threads: ${threads})`, async (t) => {
      const listeners = [{ url: "tcp://127.0.0.1:0", dialect: "jsonrpc" }];
      const gateway = await serveLimited(t, { threads, listeners, upstreams: { sample } });
      const wire = await gateway.wire(t, "/jsonrpc");
      gatherCrowd(t, (await boundUrls(gateway, scheme))[0], 2 * LIMIT);
      await gateway.logs(/refusing connections/);
      await assertWorkerRestarts(gateway, wire);
      gateway.process.kill("SIGHUP");
      await gateway.logs(/reloaded the config/);
      assert.equal((await gateway.get("/healthz")).status, 200);
      assert.doesNotMatch(gateway.log, /must wait/);
    });
  }

  test("a refused connection that has to make room is still told why", async (t) => {
    const gateway = await serveLimited(t, { upstreams: { sample }, limits: { connections: 1 } });
    await gateway.wire(t, "/jsonrpc");
    const refused = await Promise.all(times(40, () => rawConnection(t, gateway.url)));
    for (const connection of refused) await connection.receives(/^HTTP\/1.1 503[^]*limits\.connections \(1\)/);
  });

  test("calls that each hold a connection stop no restart and no new caller", async (t) => {
    const { port } = await listen(t, http.createServer());
    const silent = { dialect: "jsonrpc", url: `http://127.0.0.1:${port}/`, timeout: "10m" };
    const gateway = await serveLimited(t, { upstreams: { sample, silent } });
    const greedy = await gateway.wire(t, "/jsonrpc");
    await gateway.ready();
    greedy.send(times(2 * LIMIT, (id) => ({ ...ask("silent.wait"), id })));
    await gateway.logs(/upstream silent.*no file descriptor to spare/);
    await assertWorkerRestarts(gateway, await gateway.wire(t, "/jsonrpc"));
  });

  test("a batch of more calls than there are descriptors is answered in full", async (t) => {
    const gateway = await serveLimited(t, { upstreams: { far: await WORKERS.http(t, "jsonrpc") } });
    await gateway.ready();
    const ids = times(2 * LIMIT, Number);
    const { json } = await gateway.post("/jsonrpc", ids.map((id) => ({ ...ask("far.echo", id), id })));
    assert.deepEqual(json.map(({ result }) => result).sort((left, right) => left - right), ids);
  });

  test("callers' own children stop no restart", async (t) => {
    const own = { dialect: "jsonrpc", command: ["sleep", "600"], session: "per-client", timeout: "10m" };
    const gateway = await serveLimited(t, { upstreams: { sample, own } });
    const wires = await Promise.all(times(LIMIT / 4, () => gateway.wire(t, "/jsonrpc")));
    for (const wire of wires.slice(1)) wire.send(ask("own.wait"));
    await gateway.logs(/cannot start sleep: .*no file descriptor to spare/);
    await assertWorkerRestarts(gateway, wires[0]);
  });

  test("downloads that nobody reads stop no restart", async (t) => {
    const folder = scratchFolder(t);
    writeFileSync(join(folder, "large.bin"), Buffer.alloc(16 << 20));
    const gateway = await serveLimited(t, { http: { static: folder }, upstreams: { sample } });
    const wire = await gateway.wire(t, "/jsonrpc");
    const readers = await Promise.all(times(LIMIT * 0.7, () => rawConnection(t, gateway.url)));
    const statuses = new Set();
    for (const { socket, receives } of readers) {
      socket.once("data", () => socket.pause()).write(get("/large.bin"));
      statuses.add((await receives(/^HTTP/)).split(" ")[1]);
    }
    assert.deepEqual([...statuses], ["200", "503"]);
    await assertWorkerRestarts(gateway, wire);
  });

  test("with none at all, a first WebSocket works, and a file and a reload fail with the cause", async (t) => {
    const folder = scratchFolder(t);
    writeFileSync(join(folder, "index.html"), "home");
    const gateway = await serveLimited(t, { http: { static: folder }, upstreams: { sample } });
    const { pid } = gateway.process;
    const connection = await rawConnection(t, gateway.url);
    connection.socket.write(connection.head("/rpc/sample.pid"));
    await connection.receives(/result/);

    const open = new Set(readdirSync(`/proc/${pid}/fd`).map(Number));
    const lowestFree = times(LIMIT, Number).find((number) => !open.has(number));
    const setLimit = async (limit) =>
      assert.equal((await run(["prlimit", `--pid=${pid}`, `--nofile=${limit}:`])).status, 0);
    await setLimit(lowestFree);
    defer(t, () => setLimit(LIMIT));

    gateway.process.kill("SIGHUP");
    await gateway.logs(/reload failed.*Too many open files/);
    connection.socket.write(get("/"));
    await connection.receives(/HTTP\/1.1 503[^]*no file descriptor to spare/);
    const key = "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==";
    connection.socket.write(get("/jsonrpc", "Upgrade: websocket", "Connection: Upgrade", "Sec-WebSocket-Version: 13", key));
    await connection.receives(/HTTP\/1.1 101/);
  });
});
