// Backpressure under a small limits.memory, and the exit status of a gateway on stdio.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BINARY } from "../support/gateway.mjs";
import { run } from "../support/processes.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { ask } from "../support/sockets.mjs";

const SCRIPT = `require("node:readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, method, params } = JSON.parse(line);
  if (method === "exit") process.exit(params[0]);
  console.log(JSON.stringify({ jsonrpc: "2.0", id, result: "x".repeat(params[0]) }));
})`;
const calls = (count, ...params) => Array.from({ length: count }, (_, id) => ({ ...ask("text", ...params), id }));

/** Runs a gateway on stdio over a file of messages. `output` is the shell text that takes its stdout. */
async function filter(t, messages, { output = ">out", upstream, limits }) {
  const cwd = scratchFolder(t);
  const config = {
    listeners: [{ url: "stdio:", dialect: "jsonrpc" }],
    upstreams: { app: { dialect: "jsonrpc", command: [process.execPath, "-e", SCRIPT], timeout: "5m", ...upstream } },
    routes: [{ match: "*", upstream: "app" }],
    limits: { memory: "8MiB", message_size: "1MiB", ...limits },
  };
  writeFileSync(join(cwd, "rpcgate.yaml"), JSON.stringify(config));
  writeFileSync(join(cwd, "in"), messages.map((message) => `${JSON.stringify(message)}\n`).join(""));
  const script = `"$0" serve -c rpcgate.yaml <in 2>log ${output}`;
  const { status } = await run(["bash", "-o", "pipefail", "-c", script, BINARY], { cwd, timeout: 240_000 });
  const read = (name) => readFileSync(join(cwd, name), "utf8");
  return { status, log: read("log"), results: () => read("out").match(/"result"/g).length };
}

for (const [what, messages, options] of [
  ["more small calls than fit in memory", calls(12_000, 1), {}],
  ["large calls", calls(60, 1, "x".repeat(300_000)), {}],
  [
    "large answers to a slow reader",
    calls(60, 300_000),
    { upstream: { session: "per-client" }, output: "| { sleep 2; cat >out; }" },
  ],
]) {
  test(`${what} run whole`, async (t) => {
    const { status, log, results } = await filter(t, messages, options);
    assert.equal(status, 0, log);
    assert.equal(results(), messages.length, log);
  });
}

test("a caller that is evicted gets status 1", async (t) => {
  const output = "| { until grep -q disconnected log; do sleep 0.05; done; cat >out; }";
  const { status, log } = await filter(t, calls(60, 500_000), { output });
  assert.match(log, /caller stdio: disconnected: limits.memory/);
  assert.equal(status, 1);
});

test("answers that cannot be written give status 1", async (t) => {
  const { status, log } = await filter(t, calls(1, 1), { output: ">/dev/full" });
  assert.match(log, /cannot write to stdout/);
  assert.equal(status, 1);
});

test("a caller that is disconnected because its own child crashed gets status 1", async (t) => {
  const upstream = { session: "per-client", on_loss: "close" };
  // The calls behind the first keep the input from ending before the child has.
  const messages = [ask("exit", 3), ...calls(12_000, 1).slice(2)];
  assert.equal((await filter(t, messages, { upstream })).status, 1);
});
