// The curl calls in the README and in Getting started give the answers shown there.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ANY_PORT, launch } from "./support/gateway.mjs";
import { repositoryPath, run } from "./support/processes.mjs";
import { scratchFolder } from "./support/scope.mjs";
import { eventually } from "./support/wait.mjs";

const readme = readFileSync(repositoryPath("README.md"), "utf8");
const gettingStarted = readFileSync(repositoryPath("docs/getting-started.md"), "utf8");

function transcriptsIn(page) {
  const transcripts = [...page.matchAll(/^\$ (curl .*)\n(.*)$/gm)].map(([, command, output]) => ({ command, output }));
  assert.ok(transcripts.length > 0);
  return transcripts;
}

const serveArgumentsIn = (page) => page.match(/^scripts\/run serve (.*)$/m)[1].split(" ");

async function outputOf(command, gateway) {
  const env = { ...process.env, no_proxy: "*" };
  const { stdout } = await run(["sh", "-c", command.replace("http://127.0.0.1:8080", gateway.url)], { env });
  return JSON.parse(stdout);
}

async function replay({ command, output }, gateway) {
  assert.deepEqual(await outputOf(command, gateway), JSON.parse(output), command);
}

test("README: the demo", async (t) => {
  await replay(transcriptsIn(readme)[0], await launch(t, ["demo", "--listen", ANY_PORT]));
});

test("README: a worker of one's own", async (t) => {
  const cwd = scratchFolder(t);
  writeFileSync(join(cwd, "greet.py"), readme.match(/```python\n(.*?)```/s)[1]);
  const gateway = await launch(t, ["serve", "--listen", ANY_PORT, ...serveArgumentsIn(readme)], { cwd });
  await replay(transcriptsIn(readme)[1], gateway);
});

test("Getting started", async (t) => {
  const options = { cwd: repositoryPath("."), env: { GATEWAY_URL: ANY_PORT } };
  const gateway = await launch(t, ["serve", ...serveArgumentsIn(gettingStarted)], options);
  for (const transcript of transcriptsIn(gettingStarted)) await replay(transcript, gateway);
});

test("the demo runs its worker as a child, and the calls that it prints get answers", async (t) => {
  const gateway = await launch(t, ["demo", "--listen", ANY_PORT]);
  const commands = await eventually("calls are printed", () => (gateway.stdout + gateway.log).match(/curl .*/g));
  for (const command of commands) {
    const reply = await outputOf(command, gateway);
    assert.ok(command.includes("/fail") ? reply.error.message : "result" in reply || "v" in reply, command);
  }
  assert.equal(gateway.descendants().length, 1);
});
