// The gateway as somebody else's child: `url: "stdio:"`.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { BINARY } from "../support/gateway.mjs";
import { lineLink } from "../support/links.mjs";
import { run } from "../support/processes.mjs";
import { defer, scratchFolder, thisFile } from "../support/scope.mjs";
import { ask } from "../support/sockets.mjs";
import { inTime } from "../support/wait.mjs";
import { Wire } from "../support/wire.mjs";

const cwd = scratchFolder(thisFile);
const CALLS = 500;
const numbers = Array.from({ length: CALLS }, (_, index) => index);
writeFileSync(join(cwd, "calls"), numbers.map((id) => JSON.stringify({ ...ask("echo", id), id })).join("\n"));
writeFileSync(join(cwd, "large"), JSON.stringify(ask("range", 300_000)));
writeFileSync(
  join(cwd, "rpcgate.yaml"),
  JSON.stringify({
    listeners: [{ url: "stdio:", dialect: "jsonrpc" }],
    upstreams: { sample: stdioWorker("kkrpc") },
    routes: [{ match: "*", upstream: "sample" }],
    threads: 2,
  }),
);

/** Runs a shell command in which $SERVE is the gateway. */
async function shell(command) {
  const env = { ...process.env, BINARY, SHELL: "/bin/sh" };
  const script = command.replace("$SERVE", '"$BINARY" serve -c rpcgate.yaml');
  const { status, stdout, stderr } = await run(["bash", "-o", "pipefail", "-c", script], {
    cwd,
    env,
    maxBuffer: 2 ** 24,
  });
  assert.equal(status, 0, stderr);
  return stdout;
}

const resultsIn = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).result)
    .sort((a, b) => a - b);

test("Half-close: between pipes, it answers all that it has read and exits", async () => {
  assert.deepEqual(resultsIn(await shell("cat calls | $SERVE | cat")), numbers);
});

test("it reads a file and writes a file", async () => {
  await shell("$SERVE <calls >answers");
  assert.deepEqual(resultsIn(readFileSync(join(cwd, "answers"), "utf8")), numbers);
});

test("it works on a terminal", async () => {
  const output = await shell(`echo '${JSON.stringify(ask("echo", 7))}' | script -qec '$SERVE' /dev/null`);
  assert.match(output, /"result":7/);
});

test("with stdin empty or closed, it exits", async () => {
  assert.equal(await shell("$SERVE </dev/null"), "");
  assert.equal(await shell("$SERVE <&-"), "");
});

test("a reader that starts only after the last call has ended gets the whole answer", async () => {
  assert.equal(JSON.parse(await shell("$SERVE <large | { sleep 6; cat; }")).result.length, 300_000);
});

test("it exits when its reader does", async () => {
  assert.equal(await shell("$SERVE <large | head -c 1"), "{");
});

test("on a socket, it answers as calls come, and SIGTERM ends it while stdin is open", async (t) => {
  const child = spawn(BINARY, ["serve", "-c", "rpcgate.yaml"], { cwd, stdio: ["pipe", "pipe", "ignore"] });
  defer(t, () => child.kill("SIGKILL"));
  const wire = new Wire(lineLink(child.stdout, child.stdin));
  assert.equal((await wire.ask(ask("echo", "ñ語🚀"))).result, "ñ語🚀");
  child.kill("SIGTERM");
  assert.deepEqual(await inTime("the exit", once(child, "exit")), [0, null]);
});
