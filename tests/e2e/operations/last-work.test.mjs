// A child that is stopped gets the time to work through its notifications.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { serveByName } from "../support/gateway.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { ask } from "../support/sockets.mjs";
import { eventually } from "../support/wait.mjs";

const NOTES = 3;
const ANSWER = `sed -u -n -E 's/.*"id":("?[^,}]*).*/{"jsonrpc":"2.0","id":\\1,"result":1}/p'`;
const MAY_BE_LOST = /upstream app: signalling a process .* may be lost/;

/** The worker saves what it was sent only after its stdin has closed and `delay` seconds have passed. */
async function start(t, { delay, drain_timeout = "5m", notes = NOTES, ...upstream }) {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, "saved"), "");
  const command = ["sh", "-c", `tee $$ | ${ANSWER}; grep -q save $$ || [ ${delay} -gt 9 ] || exit; sleep ${delay}; grep save $$ >>saved`];
  const app = { dialect: "jsonrpc", command, cwd, ...upstream };
  const gateway = await serveByName(t, { upstreams: { app }, limits: { drain_timeout } });
  const socket = await gateway.webSocket(t, "/jsonrpc");
  for (let i = 0; i < notes; i++) socket.send(JSON.stringify({ jsonrpc: "2.0", method: "app.save" }));
  socket.send(JSON.stringify(ask("app.sync")));
  await new Promise((resolve) => socket.once("message", resolve));
  return { gateway, socket, saved: () => readFileSync(join(cwd, "saved"), "utf8").split("\n").length - 1 };
}

for (const [when, upstream, delay, end] of [
  ["its caller leaves", { session: "per-client" }, 1, ({ socket }) => socket.close()],
  ["a deploy replaces it", {}, 1, ({ gateway }) => gateway.process.kill("SIGUSR2")],
  // This is longer than a gateway otherwise waits for its children.
  ["the gateway shuts down", {}, 6, ({ gateway }) => gateway.stop()],
]) {
  test(`a child finishes its notifications when ${when}`, async (t) => {
    const run = await start(t, { delay, ...upstream });
    await end(run);
    await eventually("all are saved", () => run.saved() === NOTES);
    assert.doesNotMatch(run.gateway.log, MAY_BE_LOST);
  });
}

test("past drain_timeout it is signalled, with a warning", async (t) => {
  const { gateway } = await start(t, { delay: 600, drain_timeout: "1s" });
  await gateway.stop();
  assert.match(gateway.log, MAY_BE_LOST);
});

test("a second signal ends the wait", async (t) => {
  const { gateway } = await start(t, { delay: 600 });
  gateway.process.kill("SIGINT");
  await eventually("its stdin is closed", () => gateway.descendants().length === 2);
  await gateway.stop();
  assert.match(gateway.log, MAY_BE_LOST);
});

test("a child that was sent no notification is not waited for", async (t) => {
  const { gateway } = await start(t, { delay: 600, notes: 0 });
  await gateway.stop();
  assert.doesNotMatch(gateway.log, MAY_BE_LOST);
});
