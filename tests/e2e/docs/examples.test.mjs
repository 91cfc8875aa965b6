// The examples print what their READMEs show, each run from a copy of its installed folder. Three of them run programs
// that others wrote.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { listen } from "../support/http.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";
import { runExample } from "./support/examples.mjs";

test("pipeline: three dependent calls on three dialects take one request, and a fault ends the chain", async (t) => {
  const { reader } = await runExample(t, "pipeline");
  await assert.rejects(reader.outputOf("node client.mjs bob"), /no user is called bob/);
});

for (const [name, title] of [
  ["mcp", "the MCP SDK's client drives the reference server"],
  ["clangd", "vscode-jsonrpc drives a language server"],
]) {
  test(`${name}: ${title}, which ends with its client`, async (t) => {
    const { gateway } = await runExample(t, name);
    await eventually("the server has ended", () => gateway.descendants().length === 0);
  });
}

test("aria2: Cap'n Web starts a download, and gets aria2's own errors", async (t) => {
  // aria2 takes no port 0.
  const { port, stop } = await listen(t, net.createServer());
  await stop();
  const folder = scratchFolder(t);
  const flags = ["--no-conf", "--quiet", "--enable-rpc", "--rpc-secret=change-me", "--no-proxy=127.0.0.1"];
  const aria2 = spawn("aria2c", [...flags, `--rpc-listen-port=${port}`, `--dir=${folder}`], { stdio: "ignore" });
  await once(aria2, "spawn");
  defer(t, () => aria2.kill("SIGKILL"));

  const { gateway } = await runExample(t, "aria2", { ARIA2_PORT: port });
  assert.equal(readFileSync(join(folder, "openrpc.json"), "utf8"), (await gateway.get("/openrpc.json")).text);
  const { error } = await gateway.call("downloads.status", { token: "token:wrong", gid: "1" });
  assert.deepEqual([error.code, error.message], [1, "Unauthorized"]);
});
