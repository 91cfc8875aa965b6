// Settings that can do nothing: `check` prints them, and `serve` logs them.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ANY_PORT, BINARY, launch } from "../support/gateway.mjs";
import { repositoryPath, run } from "../support/processes.mjs";
import { scratchFolder } from "../support/scope.mjs";

const withOps = (ops) => `listeners: [{url: "${ANY_PORT}"}]
upstreams:
  w: {dialect: JSONRPC, command: [cat]}
routes:
  - {match: "*", upstream: w, ops: [${ops}]}
`;

function configFile(t, text) {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  writeFileSync(file, text);
  return file;
}

test("check prints a warning with its place and remedy, and passes", async (t) => {
  const file = configFile(t, withOps("call, set"));
  const { status, stdout, stderr } = await run([BINARY, "check", "-c", file]);
  assert.equal(status, 0);
  assert.match(stdout, /^w +jsonrpc /m);
  const cause = `the upstream's dialect, "JSONRPC", has no such op; remove "set"`;
  assert.equal(stderr, `warning: ${file}:5:43: routes[0].ops[1]: ${cause}\n`);
});

test("a format that checks nothing is named, unless the environment gave it", async (t) => {
  const formats = "[{format: emial}, {format: double}, {format: uint8}, {format: cuid, pattern: c}, {format: '${KIND}'}]";
  const file = configFile(t, withOps("call").replace("ops: [call]", `schema: {anyOf: ${formats}}`));
  const { status, stderr } = await run([BINARY, "check", "-c", file], { env: { ...process.env, KIND: "hidden" } });
  assert.equal(status, 0);
  assert.deepEqual(stderr.match(/(?<=schema: ).*(?= is not checked)/g), ['the format "emial"', "a format"]);
});

test("serve logs the warnings at the start and after a reload", async (t) => {
  const file = configFile(t, withOps("call, set"));
  const gateway = await launch(t, ["serve", "-c", file]);
  await gateway.logs(/rpcgate\.yaml:5:43: .*remove "set"/);
  writeFileSync(file, withOps("call, new"));
  gateway.process.kill("SIGHUP");
  await gateway.logs(/rpcgate\.yaml:5:43: .*remove "new"/);
});

test("a warning about a flag names the flag", async (t) => {
  const gateway = await launch(t, ["serve", "--listen", ANY_PORT, "--dialect", "xRPC", "--ops", "call,new", "--", "cat"]);
  await gateway.logs(/config: --ops: .*remove "new"/);
});

test("the shipped configs give no warning", async () => {
  const examples = readdirSync(repositoryPath("config/examples"), { recursive: true })
    .filter((name) => name.endsWith("rpcgate.yaml"))
    .map((name) => `config/examples/${name}`);
  assert.ok(examples.length > 0);
  for (const file of ["config/reference.yaml", ...examples].map((name) => repositoryPath(name))) {
    const required = [...readFileSync(file, "utf8").matchAll(/\$\{(\w+)\}/g)];
    const env = { ...process.env, ...Object.fromEntries(required.map(([, name]) => [name, "v".repeat(32)])) };
    const { status, stderr } = await run([BINARY, "check", "-c", file], { env });
    assert.deepEqual([status, stderr], [0, ""], file);
  }
});
