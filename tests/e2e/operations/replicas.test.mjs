// Three gateways behind HAProxy, which runs docker/haproxy.cfg as it is shipped.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { ANY_PORT, launch } from "../support/gateway.mjs";
import { listen, request } from "../support/http.mjs";
import { program, repositoryPath } from "../support/processes.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const CALLERS = 12;
const MOST_CALLS = 100_000;

async function startHaproxy(t, replicas) {
  const { port, stop } = await listen(t, createServer());
  await stop();
  const env = { ...process.env, LISTEN: `127.0.0.1:${port}` };
  replicas.forEach(({ url }, index) => (env[`REPLICA_${index + 1}`] = new URL(url).host));
  const args = ["-db", "-n", "100", "-f", repositoryPath("docker/haproxy.cfg")];
  const haproxy = spawn("haproxy", args, { env, stdio: "ignore" });
  const ended = once(haproxy, "exit");
  defer(t, () => haproxy.kill() && ended);
  const url = `http://127.0.0.1:${port}`;
  await eventually("HAProxy forwards", async () => (await request(`${url}/readyz`).catch(() => null))?.status === 200);
  return url;
}

/** Calls on kept-alive connections, with no retries of their own, until `stop`. */
function startLoad(url) {
  const load = { sent: 0, failures: [], answeredBy: new Map() };
  let stopped = false;
  const keepCalling = async () => {
    while (!stopped && load.sent < MOST_CALLS) {
      const number = load.sent++;
      try {
        const response = await fetch(`${url}/rpc/note`, { method: "POST", body: JSON.stringify({ params: { number } }) });
        const text = await response.text();
        assert.equal(response.status, 200, text);
        const { result } = JSON.parse(text);
        assert.equal(result.number, number);
        load.answeredBy.set(result.gateway, (load.answeredBy.get(result.gateway) ?? 0) + 1);
      } catch (error) {
        load.failures.push(`call ${number}: ${error.cause ?? error}`);
      }
    }
  };
  const callers = Array.from({ length: CALLERS }, keepCalling);
  load.stop = () => {
    stopped = true;
    return Promise.all(callers);
  };
  return load;
}

test("three replicas are restarted in turn under load, and every call runs exactly once", async (t) => {
  const ledger = join(scratchFolder(t), "ledger");
  const start = (url) => launch(t, ["serve", "--listen", url, "--dialect", "jsonrpc", "--", ...program("ledger.mjs", ledger)]);
  const replicas = await Promise.all([ANY_PORT, ANY_PORT, ANY_PORT].map(start));
  const load = startLoad(await startHaproxy(t, replicas));
  const takesCalls = (replica) => eventually("the replica takes calls", () => load.answeredBy.get(replica.process.pid) >= 50);

  try {
    for (const replica of replicas) {
      await takesCalls(replica);
      await replica.stop();
      await takesCalls(await start(replica.url));
    }
  } finally {
    await load.stop();
  }

  assert.deepEqual(load.failures, []);
  const ran = readFileSync(ledger, "utf8").trim().split("\n").map(Number).sort((a, b) => a - b);
  assert.deepEqual(ran, [...Array(load.sent).keys()]);
});
