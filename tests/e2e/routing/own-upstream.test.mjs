// The life of a caller's own upstream: `on_loss`, `eager`, and a caller that stays quiet.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { apiRoutes } from "../support/api.mjs";
import { connectClient, stdioWorker, webSocketServer, withFeatures } from "../support/ends.mjs";
import { serve, serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, puppet } from "../support/puppet.mjs";
import { boundUrls, socketWire, udpWire } from "../support/sockets.mjs";
import { inTime } from "../support/wait.mjs";

const request = (id, method, params = []) => ({ jsonrpc: "2.0", id, method, params });
const notification = (method, params = []) => ({ jsonrpc: "2.0", method, params });
const SOCKETS = { tcp: socketWire, udp: udpWire };
const listenerOn = (scheme) => ({ url: `${scheme}://127.0.0.1:0`, dialect: "jsonrpc" });

async function stage(t, keys, config) {
  const child = await puppet(t);
  const gateway = await serve(t, {
    upstreams: { own: { dialect: "jsonrpc", command: child.command, session: "per-client", ...keys } },
    routes: [{ match: "*", upstream: "own" }],
    ...config,
  });
  return { gateway, child };
}

/** Makes one plain call, which starts the caller's child, and returns that child. */
async function greet(caller, child) {
  caller.send(request(1, "hello"));
  const worker = await child.started();
  await answer(worker, { result: "hi" });
  assert.equal((await caller.next()).result, "hi");
  return worker;
}

async function closeOf(socket) {
  const [code, reason] = await inTime("the close", once(socket, "close"));
  return `${code} ${reason}`;
}

const kill = (gateway) => process.kill(gateway.descendants()[0].pid, "SIGKILL");

const HISTORIES = {
  "plain calls": () => {},
  "the caller's notification": (caller, worker) => (caller.send(notification("ready")), worker.next()),
  "the child's notification": (caller, worker) => (worker.send(notification("tick")), caller.next()),
  "the child's request": (caller, worker) => (worker.send(request(1, "ask")), answer(caller, { result: 1 })),
};

for (const [rule, history, closes] of [
  ["auto", "plain calls", false],
  ["auto", "the caller's notification", true],
  ["auto", "the child's notification", true],
  ["auto", "the child's request", true],
  ["close", "plain calls", true],
  ["reconnect", "the caller's notification", false],
]) {
  test(`on_loss: ${rule} ${closes ? "disconnects" : "keeps"} the caller after ${history}`, async (t) => {
    const { gateway, child } = await stage(t, { on_loss: rule });
    const caller = await gateway.wire(t, "/jsonrpc");
    const worker = await greet(caller, child);
    await HISTORIES[history](caller, worker);
    caller.send(request(2, "pending"));
    await worker.nextWhere(({ method }) => method === "pending");
    const closed = closes && closeOf(caller.socket);
    kill(gateway);
    const { id, error } = await caller.next();
    assert.deepEqual([id, error.code], [2, -32010]);
    await gateway.logs(/upstream own: the state of caller 127\.0\.0\.1:\d+ was lost/);
    if (closes) assert.match(await closed, /^1012 upstream own was lost: /);
    else await greet(caller, child);
  });
}

for (const dialect of ["kkrpc", "capnweb"]) {
  test(`on_loss: auto takes a stream for state, and a plain call for none, from a ${dialect} child`, async (t) => {
    const own = { ...withFeatures(stdioWorker(dialect)), session: "per-client" };
    const gateway = await serveByName(t, { upstreams: { own }, routes: apiRoutes("own") });
    const { call, socket } = await connectClient(t, gateway, "kkrpc");
    await call("own.pid");
    await assert.rejects(call("own.exit", { status: 3 }));
    await call("own.silent", { key: "never" });
    const closed = closeOf(socket);
    kill(gateway);
    assert.match(await closed, /^1012 /);
  });
}

test("a Cap'n Web caller gets an abort with the cause", async (t) => {
  const { gateway, child } = await stage(t, { on_loss: "close", eager: true });
  const caller = await gateway.wire(t, "/capnweb");
  await child.started();
  const closed = closeOf(caller.socket);
  kill(gateway);
  assert.match(await caller.nextText(), /^\["abort",.*upstream own was lost/);
  assert.match(await closed, /^1012 /);
});

test("a reload that replaces the child lets its call finish, and then disconnects the caller", async (t) => {
  const { gateway, child } = await stage(t, { on_loss: "close" });
  const caller = await gateway.wire(t, "/jsonrpc");
  const worker = await greet(caller, child);
  caller.send(request(2, "running"));
  await worker.next();
  const file = gateway.process.spawnargs.at(-1);
  writeFileSync(file, readFileSync(file, "utf8").replace('"on_loss"', '"timeout": "1m", "on_loss"'));
  gateway.process.kill("SIGHUP");
  await gateway.logs(/reloaded/);
  assert.equal((await caller.ask(request(3, "late"))).error.code, -32010);
  const closed = closeOf(caller.socket);
  worker.send({ jsonrpc: "2.0", id: 2, result: "done" });
  assert.equal((await caller.next()).result, "done");
  assert.match(await closed, /^1012 .*reload/);
});

test("eager: a caller that only listens is greeted, and one past limits.children is told", async (t) => {
  const { gateway, child } = await stage(t, { eager: true }, { limits: { children: 1 }, listeners: [listenerOn("tcp")] });
  const caller = await gateway.wire(t, "/jsonrpc");
  (await child.started()).send(notification("welcome"));
  assert.deepEqual(await caller.next(), notification("welcome"));
  const late = await socketWire(t, (await boundUrls(gateway, "tcp"))[0]);
  assert.match((await late.next()).error.message, /limits.children/);
  await late.closes();
});

test("eager: a reload that adds it greets the callers that are already connected", async (t) => {
  const { gateway, child } = await stage(t, { eager: false });
  const caller = await gateway.wire(t, "/jsonrpc");
  const file = gateway.process.spawnargs.at(-1);
  writeFileSync(file, readFileSync(file, "utf8").replace('"eager": false', '"eager": true'));
  gateway.process.kill("SIGHUP");
  // The first child is the reload's trial.
  await child.started();
  (await child.started()).send(notification("welcome"));
  assert.deepEqual(await caller.next(), notification("welcome"));
});

for (const [rule, restarts] of [["close", false], ["reconnect", true]]) {
  test(`on_loss: ${rule} ${restarts ? "announces a" : "announces no"} restart`, async (t) => {
    const { gateway, child } = await stage(t, { on_loss: rule });
    (await greet(await gateway.wire(t, "/jsonrpc"), child)).socket.destroy();
    const [line] = await gateway.logs(/upstream own: (the process|it closed).*\n/);
    assert.equal(line.includes("restarting"), restarts, line);
  });
}

test("connections to a URL do not count as children", async (t) => {
  const url = `ws://127.0.0.1:${(await listen(t, webSocketServer("jsonrpc"))).port}`;
  const upstreams = { own: { dialect: "jsonrpc", url, session: "per-client" } };
  const gateway = await serveByName(t, { upstreams, limits: { children: 1 } });
  for (const value of [1, 2]) assert.equal(await (await connectClient(t, gateway, "kkrpc")).call("own.echo", { value }), value);
  assert.equal((await gateway.gauges()).children, 0);
});

for (const [scheme, open] of Object.entries(SOCKETS)) {
  test(`a quiet ${scheme} caller keeps its call and its child, and is told when the child is lost`, async (t) => {
    const config = { limits: { idle_timeout: "1s" }, listeners: [listenerOn(scheme), listenerOn("tcp")] };
    const { gateway, child } = await stage(t, { on_loss: "close" }, config);
    const clock = (await boundUrls(gateway, "tcp", scheme === "tcp" ? 2 : 1)).at(-1);
    // A connection that never speaks is closed after idle_timeout, and so tells that the time has passed.
    const idleTimeoutPasses = async () => (await socketWire(t, clock)).closes();
    const caller = await open(t, (await boundUrls(gateway, scheme))[0]);
    const worker = await greet(caller, child);
    await idleTimeoutPasses();
    caller.send(request(2, "slow"));
    await worker.next();
    await idleTimeoutPasses();
    worker.send({ jsonrpc: "2.0", id: 2, result: "done" });
    assert.equal((await caller.next()).result, "done");
    kill(gateway);
    const { id, error } = await caller.next();
    assert.deepEqual([id, error.code], [null, -32010]);
  });
}
