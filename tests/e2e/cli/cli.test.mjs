import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { ANY_PORT, BINARY, launch } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { program, repositoryPath, run } from "../support/processes.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";

const rpcgate = (...args) => run([BINARY, ...args]);

const folder = scratchFolder(thisFile);
function configFile(content) {
  const file = join(folder, "rpcgate.yaml");
  writeFileSync(file, content);
  return file;
}

const CONFIG = `upstreams:
  books:
    dialect: kkrpc
    command: [touch, started]
routes:
  - match: bücher.*
    upstream: books
    rewrite: catalog.*
`;

test("--version prints a version", async () => {
  const { status, stdout } = await rpcgate("--version");
  assert.equal(status, 0);
  assert.match(stdout, /\d+\.\d+\.\d+/);
});

test("--help lists the commands, and each has help of its own", async () => {
  const { status, stdout } = await rpcgate("--help");
  assert.equal(status, 0);
  for (const [command, option] of [
    ["serve", "--dialect"],
    ["demo", "--listen"],
    ["check", "--config"],
    ["call", "--stream"],
    ["openapi", "--server"],
    ["openrpc", "--server"],
  ]) {
    assert.ok(stdout.includes(command), command);
    assert.ok((await rpcgate(command, "--help")).stdout.includes(option), option);
  }
});

for (const [args, cause] of [
  [["serve"], /--config|-c\b/],
  [["serve", "--", "cat"], /--dialect/],
  [["serve", "--dialect", "soap", "--", "cat"], /soap.*kkrpc/s],
  [["serve", "--listen", "nowhere", "--dialect", "kkrpc", "--", "cat"], /nowhere/],
  [["serve", "--dialect", "xrpc", "--features", "refs", "--", "cat"], /--features: applies only to kkrpc/],
  [["serve", "--dialect", "xrpc", "--threads", "2", "--instances", "1", "--", "cat"], /--instances: .*2 threads/],
  [["serve", "--dialect", "xrpc", "--listen", "tcp://127.0.0.1:0", "--", "cat"], /--listen-dialect/],
  [["serve", "--dialect", "xrpc", "--listen", "https://127.0.0.1:0", "--", "cat"], /--cert and --key/],
  [["serve", "-c", "absent.yaml", "--debug"], /no other option/],
  [["check", "-c", "absent.yaml"], /absent\.yaml/],
  [["launch"], /launch|--help/],
]) {
  test(`rpcgate ${args.join(" ")} exits 2 with the cause`, async () => {
    const { status, stderr } = await rpcgate(...args);
    assert.equal(status, 2);
    assert.match(stderr, cause);
  });
}

test("serve with one worker sends every method to it, for the origins given", async (t) => {
  const Origin = "https://app.example";
  const options = ["--listen", ANY_PORT, "--origin", Origin, "--dialect", "jsonrpc"];
  const gateway = await launch(t, ["serve", ...options, "--", ...program("worker.mjs", "jsonrpc")]);
  const body = { params: { minuend: 5, subtrahend: 3 } };
  assert.equal((await gateway.post("/rpc/math.subtract", body, { Origin })).json.result, 2);
  assert.equal((await gateway.post("/rpc/math.subtract", body, { Origin: "https://other.example" })).status, 403);
});

test("serve's flags set the token, the features, the instances and the log", async (t) => {
  const flags = "--dialect kkrpc --token ${WORD} --features streams,refs --instances 2 --log-calls".split(" ");
  const args = ["serve", "--listen", ANY_PORT, ...flags, "--", ...program("worker.mjs", "kkrpc")];
  const gateway = await launch(t, args, { env: { WORD: "sesame" }, token: "sesame" });
  assert.equal((await gateway.post("/rpc/nothing", {})).status, 401);
  const sent = await rpcgate(
    "call",
    gateway.webSocketUrl("/capnweb"),
    "progress",
    "1",
    "--callback",
    "--token",
    "sesame",
  );
  assert.equal(sent.stdout, '"done"\n');
  await gateway.logs(/progress/);
  assert.equal(gateway.descendants().length, 2);
});

test("a worker's arguments reach it as typed", async (t) => {
  const words = ["[a,b]", "${NOT_A_VARIABLE}", "--", "", "--help"];
  const worker = ["sh", "-c", 'printf "<%s>" "$@" >&2; echo >&2; cat', "sh", ...words];
  const gateway = await launch(t, ["serve", "--listen", ANY_PORT, "--dialect", "kkrpc", "--", ...worker]);
  assert.equal((await gateway.logs(/<.*>/))[0], words.map((word) => `<${word}>`).join(""));
});

test("serve names a port that is taken", async (t) => {
  const { port } = await listen(t, http.createServer());
  const { status, stderr } = await rpcgate(
    "serve",
    "--listen",
    `http://127.0.0.1:${port}`,
    "--dialect",
    "kkrpc",
    "--",
    "cat",
  );
  assert.equal(status, 1);
  assert.match(stderr, new RegExp(`${port}.*in use`));
});

test("check prints the routing table and starts nothing", async () => {
  const { status, stdout } = await rpcgate("check", "-c", configFile(CONFIG));
  assert.equal(status, 0);
  assert.match(stdout, /bücher\.\*.*books.*catalog\.\*/);
  assert.equal(existsSync(join(folder, "started")), false);
});

test("check accepts the reference config", async () => {
  const { status, stderr } = await rpcgate("check", "-c", repositoryPath("config/reference.yaml"));
  assert.equal(status, 0, stderr);
});

test("a config saved with a byte-order mark, CRLF or UTF-16 loads the same", async () => {
  const expected = await rpcgate("check", "-c", configFile(CONFIG));
  const windows = `\ufeff${CONFIG.replaceAll("\n", "\r\n")}`;
  for (const content of [windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()]) {
    assert.deepEqual(await rpcgate("check", "-c", configFile(content)), expected);
  }
});

for (const [name, content, place, cause] of [
  ["Ignored config: a second routes key", `${CONFIG}routes: []\n`, "9:1", /routes/],
  ["an unknown key", CONFIG.replace("rewrite", "rewirte"), "8:5", /rewirte.*rewrite/],
  ["an unknown upstream", CONFIG.replace("upstream: books", "upstream: films"), "7:15", /films/],
  ["an unset variable", CONFIG.replace("kkrpc", "${RPCGATE_TEST_UNSET}"), "3:14", /RPCGATE_TEST_UNSET/],
  ["a route that can never match", `${CONFIG}  - match: bücher.neu\n    upstream: books\n`, "9:", /bücher\.\*/],
]) {
  test(`${name} stops check and serve, with file, line and cause`, async () => {
    const file = configFile(content);
    for (const command of ["check", "serve"]) {
      const { status, stderr } = await rpcgate(command, "-c", file);
      assert.equal(status, 2);
      assert.ok(stderr.startsWith(`${file}:${place}`), stderr);
      assert.match(stderr, cause);
    }
  });
}
