// The `$ command` lines of a page of the manual, and the output shown under each.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { BINARY } from "./gateway.mjs";
import { repositoryPath, run } from "./processes.mjs";

export const readPage = (path) => readFileSync(repositoryPath(path), "utf8");

export function transcriptsIn(page) {
  const matches = [...page.matchAll(/^\$ (.*)\n((?:(?!\$ |```).*\n)*)/gm)];
  assert.ok(matches.length > 0, "the page has no transcript");
  return matches.map(([, command, output]) => ({ command, output: output.trim() }));
}

/** The arguments of each `scripts/run serve` line. */
export const serveLinesIn = (page) =>
  [...page.matchAll(/^scripts\/run serve (.*)$/gm)].map(([, line]) => line.split(" "));

/** Runs a command from the repository's root, aimed at `gateway` in place of port 8080. */
export async function outputOf(command, gateway, env) {
  const aimed = command.replaceAll("127.0.0.1:8080", new URL(gateway.url).host).replace("build/rpcgate", '"$RPCGATE"');
  const { status, stdout, stderr } = await run(["sh", "-c", aimed], {
    cwd: repositoryPath("."),
    env: { ...process.env, no_proxy: "*", GATEWAY_URL: gateway.url, RPCGATE: BINARY, ...env },
  });
  assert.equal(status, 0, `${command}\n${stderr}`);
  return stdout.trim();
}

export async function replay({ command, output }, gateway, env) {
  assert.equal(await outputOf(command, gateway, env), output, command);
}
