// The gateway as a process: threads, descriptors, the drain, and being process 1.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, BINARY, SANITIZED, serveByName } from "../support/gateway.mjs";
import { rawConnection, request } from "../support/http.mjs";
import { descendantsOf, run } from "../support/processes.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { ask, boundUrls, openSocket, socketFile, socketWire, udpWire } from "../support/sockets.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const upstreams = { sample: stdioWorker("kkrpc") };
const TCP = { url: "tcp://127.0.0.1:0", dialect: "jsonrpc" };

function configFile(scope, config) {
  const file = join(scratchFolder(scope), "rpcgate.yaml");
  const base = { listeners: [{ url: ANY_PORT }], upstreams, routes: [{ match: "*", upstream: "sample" }] };
  writeFileSync(file, JSON.stringify({ ...base, ...config }));
  return file;
}

/** Runs the gateway by way of another program, which must end with it. */
async function serveUnder(scope, [program, ...args], config) {
  const child = spawn(program, [...args, BINARY, "serve", "-c", configFile(scope, config)], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  defer(scope, () => child.kill("SIGKILL"));
  const ended = once(child, "exit");
  let log = "";
  child.stderr.on("data", (chunk) => (log += chunk));
  const logs = (pattern) => eventually(`the log matches ${pattern}`, () => log.match(pattern));
  const [, url] = await logs(/listening on (\S+)\n/);
  const call = async (...asked) => (await request(`${url}/jsonrpc`, { method: "POST", body: ask(...asked) })).json;
  return { child, url, logs, call, ended: () => inTime("the exit", ended) };
}

test("threads: connections spread evenly, and every kind of listener works", async (t) => {
  const unix = `unix://${socketFile(t)}`;
  const listeners = [TCP, { ...TCP, url: unix }, { ...TCP, url: "udp://127.0.0.1:0" }];
  const gateway = await serveByName(t, { threads: 3, listeners, upstreams });
  const [[tcp], [udp]] = [await boundUrls(gateway, "tcp"), await boundUrls(gateway, "udp")];
  for (const open of [() => gateway.wire(t, "/jsonrpc"), () => socketWire(t, tcp), () => socketWire(t, unix)]) {
    const callersOf = {};
    for (let caller = 0; caller < 6; caller++) {
      const { result: pid } = await (await open()).ask(ask("sample.pid"));
      callersOf[pid] = (callersOf[pid] ?? 0) + 1;
    }
    assert.deepEqual(Object.values(callersOf), [2, 2, 2]);
  }
  assert.equal((await (await udpWire(t, udp)).ask(ask("sample.echo", 1))).result, 1);
  assert.equal(gateway.descendants().length, 3);
});

test("threads: a second gateway cannot take the port", async (t) => {
  const gateway = await serveByName(t, { threads: 2, upstreams });
  const { status, stderr } = await run([
    BINARY,
    "serve",
    "-c",
    configFile(t, { threads: 2, listeners: [{ url: gateway.url }] }),
  ]);
  assert.equal(status, 1);
  assert.match(stderr, /cannot listen on 127\.0\.0\.1:\d+: Address already in use/);
});

test("limits.connections counts across threads and listeners, and the refusal names it", async (t) => {
  const gateway = await serveByName(t, { threads: 2, listeners: [TCP], upstreams, limits: { connections: 3 } });
  const [tcp] = await boundUrls(gateway, "tcp");
  const wires = [await gateway.wire(t, "/jsonrpc"), await gateway.wire(t, "/jsonrpc"), await socketWire(t, tcp)];
  for (const wire of wires) assert.equal((await wire.ask(ask("sample.echo", 1))).result, 1);

  const { status, text } = await gateway.get("/readyz");
  assert.equal(status, 503);
  assert.match(text, /limits\.connections \(3\)/);
  const { error } = await (await socketWire(t, tcp)).next();
  assert.equal(error.code, -32012);
  assert.match(error.message, /limits\.connections/);

  wires[0].socket.terminate();
  await eventually("there is room again", async () => (await gateway.get("/readyz")).status === 200);
});

test("the descriptor limit is raised for the gateway, and not for its children", async (t) => {
  const { child, call } = await serveUnder(t, ["sh", "-c", 'ulimit -Sn 200; ulimit -Hn 500; exec "$@"', "sh"], {
    upstreams: { ...upstreams, idle: { dialect: "kkrpc", command: ["sleep", "600"] } },
    routes: [
      { match: "idle", upstream: "idle" },
      { match: "*", upstream: "sample" },
    ],
  });
  await call("pid");
  const softLimit = (pid) => Number(readFileSync(`/proc/${pid}/limits`, "utf8").match(/open files\s+(\d+)/)[1]);
  assert.equal(softLimit(child.pid), 500);
  assert.equal(softLimit(descendantsOf(child.pid).find(({ name }) => name === "sleep").pid), 200);
});

// A sanitizer needs descriptors of its own to check memory.
test(
  "with too few descriptors, callers are refused or wait, and the gateway goes on",
  { skip: SANITIZED },
  async (t) => {
    const { url, logs, call } = await serveUnder(t, ["sh", "-c", 'ulimit -n 64; exec "$@"', "sh"]);
    const early = await rawConnection(t, url);
    const crowd = await Promise.all(Array.from({ length: 100 }, () => openSocket(t, url)));
    await logs(/limits\.connections is lowered to 48[^]*(must wait|refusing connections)/);
    const body = JSON.stringify(ask("echo", "still here"));
    early.socket.write(early.head("/jsonrpc", `Content-Length: ${body.length}`) + body);
    await early.receives(/still here/);
    for (const socket of crowd) socket.destroy();
    await eventually("a new caller is served", () =>
      call("echo", 1).then(
        ({ result }) => result === 1,
        () => false,
      ),
    );
  },
);

test("while it drains, /readyz is 503, HTTP calls are served and told to reconnect, and TCP is refused", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], { listeners: [TCP], limits: { drain_timeout: "10m" } });
  const [tcp] = await boundUrls(gateway, "tcp");
  const kept = await rawConnection(t, gateway.url);
  const running = gateway.call("kkrpc.first");
  const first = await workers.kkrpc.next();
  const stopped = gateway.stop();
  await eventually("it is not ready", async () => (await gateway.get("/readyz")).status === 503);
  await assert.rejects(openSocket(t, tcp), { code: "ECONNREFUSED" });

  kept.socket.write(kept.head("/rpc/kkrpc.second", "Content-Length: 0"));
  workers.kkrpc.send({ t: "r", id: (await workers.kkrpc.next()).id, v: "late" });
  await kept.receives(/^HTTP\/1\.1 200 [^]*Connection: close[^]*late/);
  workers.kkrpc.send({ t: "r", id: first.id, v: "early" });
  assert.equal((await running).result, "early");
  await stopped;
});

test("a second signal does not wait for the drain", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], { limits: { drain_timeout: "10m" } });
  const running = gateway.call("kkrpc.m");
  await workers.kkrpc.next();
  gateway.process.kill("SIGTERM");
  await gateway.logs(/shutting down/);
  await gateway.stop("SIGINT");
  assert.equal((await running).error.code, -32010);
});

test("an idle WebSocket costs under 16 KiB", { skip: SANITIZED }, async (t) => {
  const SOCKETS = 500;
  const gateway = await serveByName(t, { upstreams });
  const connect = async () => (await gateway.wire(t, "/jsonrpc")).ask(ask("sample.echo", "x".repeat(20_000)));
  await connect();
  const before = gateway.memory().now;
  for (let count = 0; count < SOCKETS; count++) await connect();
  const each = (gateway.memory().now - before) / SOCKETS;
  t.diagnostic(`${Math.round(each)} bytes each`);
  assert.ok(each < 16 * 1024, `${each} bytes each`);
});

test("memory goes back after a burst of large messages, on every thread", { skip: SANITIZED }, async (t) => {
  const MIB = 2 ** 20;
  const gateway = await serveByName(t, { upstreams, threads: 2 });
  const wires = await Promise.all(Array.from({ length: 16 }, () => gateway.wire(t, "/jsonrpc")));
  const before = gateway.memory().now;
  await Promise.all(wires.map((wire) => wire.ask(ask("sample.echo", "x".repeat(2 * MIB)))));
  assert.ok(gateway.memory().peak > before + 16 * MIB, "the burst took no memory");
  await eventually("the memory is back", () => gateway.memory().now < before + 4 * MIB);
  t.diagnostic(JSON.stringify({ before, ...gateway.memory() }));
});

const AS_INIT = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child", "--mount-proc"];
const canBeInit = (await run([...AS_INIT, "true"])).status === 0;

test(
  "as process 1, it reaps orphans and obeys signals",
  { skip: !canBeInit && "no PID namespaces here" },
  async (t) => {
    const command = ["sh", "-c", "(setsid sleep 601 &); exec cat"];
    const { child, logs, ended } = await serveUnder(t, AS_INIT, {
      upstreams: { sample: { dialect: "kkrpc", command } },
    });
    const [init] = descendantsOf(child.pid);
    const isOrphan = ({ name, parent }) => name === "sleep" && parent === init.pid;
    const orphan = await eventually("there is an orphan", () => descendantsOf(init.pid).find(isOrphan));
    process.kill(orphan.pid, "SIGKILL");
    await eventually("it is reaped", () => !readdirSync("/proc").includes(String(orphan.pid)));
    process.kill(init.pid, "SIGHUP");
    await logs(/reloaded/);
    process.kill(init.pid, "SIGUSR2");
    await logs(/upstream sample: deployed/);
    process.kill(init.pid, "SIGTERM");
    assert.deepEqual(await ended(), [0, null]);
  },
);
