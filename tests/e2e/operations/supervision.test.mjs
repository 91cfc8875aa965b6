// Children from start to end.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { stdioWorker, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { describeProcess, isRunning, statusField } from "../support/processes.mjs";
import { answer, puppet, servePuppets } from "../support/puppet.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const shell = (script, ...args) => ({ dialect: "kkrpc", command: ["sh", "-c", script, ...args] });

function childNamed(gateway, name, except) {
  return eventually(`${name} runs`, () =>
    gateway.descendants().find((child) => child.name === name && child.pid !== except),
  );
}

test("a child gets its cwd and env, and its stderr is logged under its name", async (t) => {
  const cwd = realpathSync(scratchFolder(t));
  const reporter = { ...shell('echo "$OWN $INHERITED in $(pwd -P)" >&2; exec cat'), cwd, env: { OWN: "own" } };
  const gateway = await serveByName(t, { upstreams: { reporter } }, { env: { INHERITED: "inherited" } });
  const [, folder] = await gateway.logs(/reporter.*own inherited in (.*)\n/);
  assert.equal(folder, cwd);
});

test("a call goes to the least busy instance", async (t) => {
  const child = await puppet(t);
  const gateway = await serveByName(t, {
    upstreams: { pool: { dialect: "kkrpc", command: child.command, instances: 2 } },
  });
  const instances = [await child.started(), await child.started()];
  const responses = [gateway.call("pool.m"), gateway.call("pool.m")];
  const [busy, free] = instances;
  const held = await busy.next();
  await answer(free, { v: "free" });
  await Promise.race(responses);
  for (let round = 0; round < 4; round++) {
    const response = gateway.call("pool.m");
    await answer(free, { v: round });
    assert.equal((await response).result, round);
  }
  busy.send({ t: "r", id: held.id, v: "busy" });
  assert.deepEqual((await Promise.all(responses)).map(({ result }) => result).sort(), ["busy", "free"]);
});

test("Worker dies: its pending calls fail at once, the log has the status, and it is restarted", async (t) => {
  const gateway = await serveByName(t, { upstreams: { mortal: { ...stdioWorker("kkrpc"), timeout: "10m" } } });
  const { result: firstPid } = await gateway.call("mortal.pid");
  const { json } = await gateway.post("/jsonrpc", [
    { jsonrpc: "2.0", id: 1, method: "mortal.waitFor", params: ["never"] },
    { jsonrpc: "2.0", id: 2, method: "mortal.exit", params: [3] },
  ]);
  assert.deepEqual(
    json.map(({ error }) => error.code),
    [-32010, -32010],
  );
  await gateway.logs(/mortal.*status 3/);
  const { result: secondPid } = await gateway.call("mortal.pid");
  assert.ok(isRunning(secondPid) && !isRunning(firstPid));
});

test("Worker dies: a program that does not exist is logged and not ready, and other routes work", async (t) => {
  const gateway = await serveByName(t, {
    upstreams: {
      ghost: { dialect: "kkrpc", command: ["rpcgate-no-such-program"], timeout: "1s" },
      sample: stdioWorker("kkrpc"),
    },
  });
  await gateway.logs(/ghost.*rpcgate-no-such-program.*(No such file|not found)/i);
  const { status, json } = await gateway.post("/rpc/ghost.m");
  assert.deepEqual([status, json.error.code], [503, -32010]);
  assert.equal((await gateway.call("sample.echo", [1])).result, 1);

  assert.equal((await gateway.get("/healthz")).status, 200);
  const readiness = await gateway.get("/readyz");
  assert.equal(readiness.status, 503);
  assert.match(readiness.text, /ghost/);
  assert.doesNotMatch(readiness.text, /sample/);
});

test("Worker dies: restarts back off", async (t) => {
  const file = join(scratchFolder(t), "starts");
  const gateway = await serveByName(t, {
    upstreams: { crasher: shell('date +%s%3N >>"$0"; echo crashing >&2; exit 1', file) },
  });
  await gateway.logs(/(crasher.*crashing[^]*?){5}/);
  const starts = readFileSync(file, "utf8").split("\n").map(Number);
  // A lower bound holds on a slow machine too. The first delay is at most 100 ms.
  assert.ok(starts[4] - starts[3] >= 200, `started at ${starts}`);
});

test("Inherited descriptors: a child has its three streams, default signal handling and a group of its own", async (t) => {
  const gateway = await serveByName(t, {
    upstreams: { idle: { dialect: "kkrpc", command: ["sleep", "600"] }, remote: await WORKERS.ws(t, "kkrpc") },
  });
  // The child that counts is one spawned while the gateway holds sockets of every kind.
  await gateway.wire(t, "/rpc");
  await gateway.ready();
  const first = await childNamed(gateway, "sleep");
  process.kill(first.pid, "SIGKILL");
  const { pid } = await childNamed(gateway, "sleep", first.pid);

  await eventually("it has descriptors 0, 1 and 2 only", () => readdirSync(`/proc/${pid}/fd`).join() === "0,1,2");
  assert.match(statusField(pid, "SigBlk"), /^0+$/);
  // The last eight digits are the standard signals; the C library keeps some of the others for itself.
  assert.equal(parseInt(statusField(pid, "SigIgn").slice(-8), 16) & 0x7fffffff, 0);
  assert.equal(describeProcess(pid).group, pid);
});

const STUBBORN_GRANDCHILD = `(trap '' TERM; exec sleep 600) & exec cat`;

test("Leaked children: stopping the gateway ends a grandchild that ignores SIGTERM", async (t) => {
  const gateway = await serveByName(t, { upstreams: { wrapper: shell(STUBBORN_GRANDCHILD) } });
  const { pid } = await childNamed(gateway, "sleep");
  await gateway.stop();
  assert.equal(isRunning(pid), false);
});

test("Leaked children: a worker that dies takes its process group along", async (t) => {
  const gateway = await serveByName(t, { upstreams: { wrapper: shell(STUBBORN_GRANDCHILD) } });
  const grandchild = await childNamed(gateway, "sleep");
  process.kill(grandchild.parent, "SIGKILL");
  await eventually("the grandchild is gone", () => !isRunning(grandchild.pid));
});

test("Leaked children: a killed gateway takes its direct children along", async (t) => {
  const gateway = await serveByName(t, { upstreams: { stubborn: shell("trap '' TERM; exec sleep 600") } });
  const { pid } = await childNamed(gateway, "sleep");
  await gateway.stop("SIGKILL");
  assert.equal(isRunning(pid), false);
});

for (const signal of ["SIGTERM", "SIGINT"]) {
  test(`on ${signal} a worker sees its stdin close, and its farewell is logged`, async (t) => {
    const gateway = await serveByName(t, { upstreams: { tidy: shell("trap '' TERM; cat; echo saved my work >&2") } });
    await childNamed(gateway, "cat");
    await gateway.stop(signal);
    assert.match(gateway.log, /saved my work/);
  });
}

test("on SIGTERM a running call may finish, and idle connections do not delay the exit", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], { limits: { drain_timeout: "10m" } });
  await gateway.wire(t, "/rpc");
  const response = gateway.call("kkrpc.m");
  const { id } = await workers.kkrpc.next();
  const stopped = gateway.stop();
  await eventually("the gateway is no longer ready", () =>
    gateway.get("/readyz").then(
      ({ status }) => status === 503,
      () => true,
    ),
  );
  workers.kkrpc.send({ t: "r", id, v: "finished" });
  assert.equal((await response).result, "finished");
  await stopped;
});

test("a call that outlasts drain_timeout gets a fault", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], { limits: { drain_timeout: "100ms" } });
  const response = gateway.call("kkrpc.m");
  await workers.kkrpc.next();
  const [{ error }] = await Promise.all([response, gateway.stop()]);
  assert.equal(error.code, -32010);
});
