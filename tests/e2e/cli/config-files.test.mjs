// The config's JSON Schema agrees with the loader, and the files that a config names are read.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Ajv from "ajv";
import { parse } from "yaml";
import { BINARY } from "../support/gateway.mjs";
import { repositoryPath, run } from "../support/processes.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";

const read = (path) => readFileSync(repositoryPath(path), "utf8");
const fitsSchema = new Ajv({ allowUnionTypes: true, strictTypes: false }).compile(
  JSON.parse(read("config/rpcgate.schema.json")),
);
const assertFits = (text, name) =>
  assert.ok(fitsSchema(parse(text, { merge: true })), `${name}: ${JSON.stringify(fitsSchema.errors)}`);

const folder = scratchFolder(thisFile);
const inFolder = (name) => join(folder, name);
function check(text, env) {
  writeFileSync(inFolder("rpcgate.yaml"), text);
  return run([BINARY, "check", "-c", inFolder("rpcgate.yaml")], { env: { ...process.env, ...env } });
}

test("the reference config passes with its optional lines too", async () => {
  const openssl = async (line) => assert.equal((await run(["openssl", ...line.split(" ")], { cwd: folder })).status, 0);
  await openssl("req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem");
  await openssl("pkey -in key.pem -pubout -out issuer.pem");
  copyFileSync(inFolder("cert.pem"), inFolder("ca.pem"));
  mkdirSync(inFolder("public"));
  writeFileSync(inFolder("public/index.html"), "");
  const everything = read("config/reference.yaml").replaceAll(/^( *)#> /gm, "$1");
  assertFits(everything, "the reference");
  const { status, stdout, stderr } = await check(everything, { API_TOKEN: "token" });
  assert.equal(status, 0, stderr);
  assert.match(stdout, /https:.*bearer, jwt, client certificate/);
});

test("every config in the repository fits the schema", () => {
  const configs = readdirSync(repositoryPath("config"), { recursive: true }).filter((path) =>
    /(reference|rpcgate)\.yaml$/.test(path),
  );
  assert.ok(configs.length > 1);
  for (const path of configs) assertFits(read(`config/${path}`), path);
});

const upstream = (keys) => `upstreams: {w: {dialect: jsonrpc, command: [cat], ${keys}}}\n`;
const route = (keys) => `${upstream("")}routes: [{match: a, upstream: w, ${keys}}]`;

test("the schema and the loader agree on values", async () => {
  for (const [make, good, bad] of [
    [(value) => upstream(`timeout: ${value}`), ["1.5s", "250ms", "'${UNSET_HERE:-1h}'"], ["30", "1d"]],
    [(value) => upstream(`framing: ${value}`), ["lines", "content-length", "length-prefix", "json"], ["netstring"]],
    [(value) => upstream(`session: ${value}`), ["shared", "per-client"], ["private"]],
    [(value) => upstream(`session: per-client, on_loss: ${value}`), ["auto", "close", "reconnect"], ["retry"]],
    [(value) => upstream(`session: per-client, eager: ${value}`), ["true", "false"], ["soon"]],
    [(value) => upstream(`params: ${value}`), ["as-sent", "by-name", "by-position"], ["[a]"]],
    [(value) => route(`rate_limit: ${value}`), ["1/s", "5/10m"], ["5", "5/day"]],
    [(value) => route(`stream: ${value}`), ["server", "client", "bidi"], ["true"]],
    [(value) => route(`ops: ${value}`), ["[call, get, set, new]"], ["[]", "[get, get]", "[delete]"]],
    [(value) => `limits: {message_size: ${value}}`, ["1000", "1.5 MiB"], ["0", "16M"]],
    [(value) => `log: {${value}}`, ["level: warn, format: json, calls: true"], ["level: trace", "calls: 1", "file: a"]],
    [upstream, [""], ["url: 'ws://a.example'"]],
  ]) {
    for (const value of [...good, ...bad]) {
      const verdicts = [(await check(make(value))).status === 0, fitsSchema(parse(make(value)))];
      assert.deepEqual(verdicts, Array(2).fill(good.includes(value)), make(value));
    }
  }
});

test("a schema file that several routes name is read once", async () => {
  const routes = ["a", "b"].map((match) => `{match: ${match}, upstream: w, schema: /dev/stdin}`);
  writeFileSync(inFolder("piped.yaml"), `${upstream("")}routes: [${routes}]`);
  // A pipe is empty when it is read a second time.
  const { status, stderr } = await run(["sh", "-c", `echo '{}' | "$0" check -c "$1"`, BINARY, inFolder("piped.yaml")]);
  assert.equal(status, 0, stderr);
});

test("a schema file is JSON or YAML, saved in any way, and holds no variables", async () => {
  const json = '{\r\n\t"properties": {"price": {"description": "${NOT_A_VARIABLE}", "maximum": 1.10}}\r\n}';
  const yaml = "properties:\n  price:\n    description: ${NOT_A_VARIABLE}\n    maximum: 1.10\n";
  for (const content of [json, Buffer.from(`\ufeff${json}`, "utf16le"), yaml]) {
    writeFileSync(inFolder("params"), content);
    assert.equal((await check(route("schema: params"))).status, 0);
    const { stdout } = await run([BINARY, "openrpc", "-c", inFolder("rpcgate.yaml")]);
    assert.match(stdout, /"description": "\$\{NOT_A_VARIABLE\}",\s+"maximum": 1\.10\n/);
  }
});

test("a mistake in a schema file is placed in that file", async () => {
  writeFileSync(inFolder("broken.yaml"), "type: object\ntype: array\n");
  const { status, stderr } = await check(route("schema: broken.yaml"));
  assert.equal(status, 2);
  assert.match(stderr, /broken\.yaml:2:1: duplicate key/);
});

test("check prints no secret, and nothing from the environment", async () => {
  const text = `
listeners: [{url: "http://\${WORD}.example:1", auth: {bearer: [hunter2], jwt: {secret: hunter2}}}]
upstreams:
  a: {dialect: xrpc, url: "http://a.example/hunter2?key=hunter2", headers: {Key: hunter2}}
  b: {dialect: xrpc, urls: ["ws://\${WORD}.example"], timeout: "\${COUNT}s"}
  c: {dialect: xrpc, command: ["\${WORD}", hunter2], env: {KEY: hunter2}, instances: "\${COUNT}"}
routes: [{match: "\${WORD}", upstream: b, params: ["\${WORD}"], rate_limit: "\${COUNT}/s"}]`;
  const { status, stdout, stderr } = await check(text, { WORD: "Hunter2", COUNT: "47" });
  assert.equal(status, 0, stderr);
  assert.doesNotMatch(stdout, /hunter2|47/i);
  assert.match(stdout, /from \$\{WORD\}/);
});
