// `rpcgate call`, against workers of every dialect and through a gateway.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import tls from "node:tls";
import { streamRoutes } from "../support/api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { stdioWorker, withFeatures, WORKERS } from "../support/ends.mjs";
import { ANY_PORT, BINARY, launch, serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { repositoryPath, run } from "../support/processes.mjs";
import { defer, scratchFolder, thisFile } from "../support/scope.mjs";
import { eventually, inTime } from "../support/wait.mjs";

/** A running call, whose `stdout` and `stderr` grow. */
function start(scope, args, options) {
  const process = spawn(BINARY, ["call", ...args], options);
  defer(scope, () => process.kill("SIGKILL"));
  const call = { process, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) process[name].setEncoding("utf8").on("data", (text) => (call[name] += text));
  const closed = once(process, "close");
  call.ended = async () => {
    const [status] = await inTime("the call to end", closed);
    return { status, stdout: call.stdout, stderr: call.stderr };
  };
  return call;
}

function call(scope, args, { input = "", ...options } = {}) {
  const running = start(scope, args, options);
  running.process.stdin.on("error", () => {}).end(input);
  return running.ended();
}

const printed = (...lines) => ({ status: 0, stdout: lines.map((line) => `${line}\n`).join(""), stderr: "" });

const socketFile = join(scratchFolder(thisFile), "call.sock");
const sampleApi = {
  upstreams: { w: withFeatures(stdioWorker("kkrpc")) },
  routes: [...streamRoutes("w"), { match: "w.*", upstream: "w", rewrite: "*" }],
};
const gateway = await serve(thisFile, {
  ...sampleApi,
  listeners: [
    { url: "tcp://127.0.0.1:0", dialect: "xidl", codec: "msgpack", streams: "runtime" },
    { url: "udp://127.0.0.1:0", dialect: "xrpc" },
    { url: `unix://${socketFile}`, dialect: "jsonrpc", framing: "content-length" },
  ],
});
const kkrpc = gateway.webSocketUrl("/kkrpc");
const boundUrl = async (scheme) => (await gateway.logs(new RegExp(`listening on (${scheme}://[\\d.:]+)\\D`)))[1];
const isCancelled = (key) =>
  eventually("the worker is told", async () => (await gateway.call("w.stateOf", [key])).result.cancelled);

for (const dialect of Object.keys(DIALECTS)) {
  for (const [transport, startWorker] of Object.entries(WORKERS)) {
    test(`calls a ${dialect} worker over ${transport}`, async (t) => {
      const { url, command } = await startWorker(t, dialect);
      const to = (...args) => (url ? [url, ...args] : ["stdio:", ...args, "--dialect", dialect, "--", ...command]);
      assert.deepEqual(await call(t, to("math.subtract", "-5", "3", "--params", "minuend,subtrahend")), printed(-8));
      const refused = await call(t, to("refuse", '"no way"', "4711", "--params", "message,code"));
      assert.deepEqual([refused.status, refused.stdout], [1, ""]);
      assert.match(refused.stderr, /no way.*4711/);
      if (transport === "http") return;
      assert.deepEqual(await call(t, to("count", "3", "--params", "length", "--stream", "server")), printed(0, 1, 2));
      const input = '\ufeff1\r\n\n{"a": "ñ"}';
      const items = ["--params", "items", "--stream"];
      assert.deepEqual(await call(t, to("gather", ...items, "client"), { input }), printed('[1,{"a":"ñ"}]'));
      assert.deepEqual(await call(t, to("mirror", ...items, "bidi"), { input }), printed(1, '{"a":"ñ"}'));
    });
  }
}

test("calls over TCP, UDP and a Unix socket, in their codecs and framings", async (t) => {
  const xidl = [await boundUrl("tcp"), "--dialect", "xidl", "--codec", "msgpack", "--streams", "runtime"];
  assert.deepEqual(await call(t, [...xidl, "w.count", '{"length": 2}', "--stream", "server"]), printed(0, 1));
  assert.deepEqual(await call(t, [await boundUrl("udp"), "--dialect", "xrpc", "w.echo", '{"value": 1}']), printed(1));
  const framed = [`unix://${socketFile}`, "--dialect", "jsonrpc", "--framing", "content-length"];
  assert.deepEqual(await call(t, [...framed, "w.echo", "[1,2]"]), printed("[1,2]"));
});

test("checks a server's certificate against --ca", async (t) => {
  const cwd = scratchFolder(t);
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  await run(["openssl", ...request.split(" "), "-keyout", "key.pem", "-out", "cert.pem"], { cwd });
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => readFileSync(join(cwd, name)));
  const front = tls.createServer({ key, cert }, (socket) => {
    const back = net.connect(new URL(gateway.url).port, "127.0.0.1");
    socket.on("error", () => {}).on("close", () => back.destroy());
    socket.pipe(back.on("error", () => {})).pipe(socket);
  });
  const { port } = await listen(t, front);
  for (const scheme of ["https", "wss"]) {
    const args = [`${scheme}://127.0.0.1:${port}/jsonrpc`, "w.echo", "1"];
    assert.deepEqual(await call(t, [...args, "--ca", "cert.pem"], { cwd }), printed(1));
    assert.match((await call(t, args)).stderr, /certificate/);
  }
});

test("sends a token or a header, from the environment if asked", async (t) => {
  const guarded = await serve(t, { ...sampleApi, http: { auth: { bearer: ["sesame"] } } });
  const args = [`${guarded.url}/jsonrpc`, "w.echo", '"${WORD}"'];
  const env = { ...process.env, WORD: "sesame" };
  assert.deepEqual(await call(t, [...args, "--token", "${WORD}"], { env }), printed('"${WORD}"'));
  assert.deepEqual(await call(t, [...args, "-H", "Authorization: Bearer sesame"]), printed('"${WORD}"'));
  assert.equal((await call(t, args)).status, 1);
});

test("a stream that plain HTTP has collected is a line per item too", async (t) => {
  assert.deepEqual(await call(t, [`${gateway.url}/jsonrpc`, "w.count", "2", "--stream", "server"]), printed(0, 1));
});

test("a flow is shown as its items, unasked where the reply marks it", async (t) => {
  const [xrpc, jsonrpc] = ["/rpc", "/jsonrpc"].map((path) => gateway.webSocketUrl(path));
  assert.deepEqual(await call(t, [jsonrpc, "w.count", "3", "--stream", "server"]), printed(0, 1, 2));
  assert.deepEqual(await call(t, [xrpc, "w.count", '{"length": 3}', "--stream", "server"]), printed(0, 1, 2));
  assert.deepEqual(await call(t, [xrpc, "w.count", '{"length": 3}']), printed(0, 1, 2));
  assert.deepEqual(await call(t, [xrpc, "w.echo", '{"value": 1}']), printed(1));
});

test("--op gets and sets a property, and constructs", async (t) => {
  const worker = `
    const api = { settings: { theme: "light" }, Point: function (x, y) { Object.assign(this, { x, y }) } };
    require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
      const { id, op, p, a, v } = JSON.parse(line);
      const parent = p.slice(0, -1).reduce((object, name) => object[name], api), name = p.at(-1);
      const run = { get: () => parent[name], set: () => Reflect.set(parent, name, v), new: () => new parent[name](...a) };
      console.log(JSON.stringify({ t: "r", id, v: run[op]() }));
    });`;
  const objects = await serve(t, {
    upstreams: { w: { dialect: "kkrpc", command: [process.execPath, "-e", worker] } },
    routes: [{ match: "*", upstream: "w", ops: ["get", "set", "new"] }],
  });
  const op = (url, name, ...args) => call(t, [url, "--op", name, ...args]);
  for (const url of [objects.webSocketUrl("/kkrpc"), `${objects.url}/kkrpc`]) {
    const theme = JSON.stringify(url);
    assert.equal((await op(url, "set", "settings.theme", theme)).status, 0);
    assert.deepEqual(await op(url, "get", "settings.theme"), printed(theme));
    assert.deepEqual(await op(url, "new", "Point", "1", "2"), printed('{"x":1,"y":2}'));
  }
  const xidl = objects.webSocketUrl("/xidl");
  assert.equal((await op(xidl, "set", "settings.theme", '"dark"')).status, 0);
  for (const url of [xidl, objects.webSocketUrl("/capnweb")]) {
    assert.deepEqual(await op(url, "get", "settings.theme", "--dialect", url.split("/").at(-1).toUpperCase()), printed('"dark"'));
  }
  const lacking = await op(`${objects.url}/jsonrpc`, "get", "settings.theme");
  assert.deepEqual([lacking.status, lacking.stdout], [1, ""]);
  assert.match(lacking.stderr, /jsonrpc.*get/);
});

test("a stream that fails gives its items, then the fault", async (t) => {
  const { status, stdout, stderr } = await call(t, [kkrpc, "w.failAfter", "2"]);
  assert.deepEqual([status, stdout], [1, "0\n1\n"]);
  assert.match(stderr, /the well ran dry/);
});

test("an item is printed at once, and Ctrl-C cancels the stream", async (t) => {
  const running = start(t, [kkrpc, "w.silent", '"interrupted"']);
  await eventually("the first item is printed", () => running.stdout === '"first"\n');
  running.process.kill("SIGINT");
  assert.equal((await running.ended()).status, 130);
  await isCancelled("interrupted");
});

test("Ctrl-C works while the reader stalls in the middle of an item", async (t) => {
  const { process: running } = start(t, [kkrpc, "w.ticks", '"stalled"', "2000000"]);
  await once(running.stdout, "data");
  running.stdout.pause();
  running.kill("SIGINT");
  assert.deepEqual(await inTime("the call to exit", once(running, "exit")), [130, null]);
  await isCancelled("stalled");
});

for (const method of ["silent", "ticks"]) {
  test(`a reader that leaves cancels the stream: ${method}`, async () => {
    const script = `set -o pipefail; "$0" call ${kkrpc} w.${method} '"${method}"' | head -n 1`;
    const { status, stdout, stderr } = await run(["bash", "-c", script, BINARY]);
    assert.deepEqual([status, stdout.split("\n").length, stderr], [0, 2, ""]);
    await isCancelled(method);
  });
}

test("both directions are live, and a bad line of stdin fails the stream", async (t) => {
  const running = start(t, [kkrpc, "w.mirror", "--stream", "bidi"]);
  running.process.stdin.write("1\n");
  await eventually("the item comes back", () => running.stdout === "1\n");
  running.process.stdin.write("oops\n");
  const { status, stderr } = await running.ended();
  assert.equal(status, 1);
  assert.match(stderr, /line 2 of stdin/);
});

test("more input than any buffer holds passes in order", async (t) => {
  const lines = Array.from({ length: 3000 }, (_, index) => `"${String(index).padStart(1000)}"`);
  assert.deepEqual(
    await call(t, [kkrpc, "w.mirror", "--stream", "bidi"], { input: lines.join("\n") }),
    printed(...lines),
  );
});

test("a callback's invocations go to stderr, and a reference is named", async (t) => {
  const stderr = 'callback [1,{"of":2}]\ncallback [2,{"of":2}]\n';
  const capnweb = gateway.webSocketUrl("/capnweb");
  assert.deepEqual(await call(t, [capnweb, "w.progress", "2", "--callback"]), { ...printed('"done"'), stderr });
  assert.deepEqual(await call(t, [capnweb, "w.adder", "1"]), printed('"[reference]"'));
});

test("a timeout, a child that cannot start and a full disk each exit 1 with the cause", async (t) => {
  for (const [{ status, stderr }, cause] of [
    [
      await call(t, ["stdio:", "wait", "--dialect", "kkrpc", "--timeout", "50ms", "--", "sh", "-c", "cat >/dev/null"]),
      /UpstreamTimeout/,
    ],
    [await call(t, ["stdio:", "echo", "--dialect", "kkrpc", "--", "./absent"]), /absent: No such file/],
    [await run(["sh", "-c", `"$0" call ${kkrpc} w.echo 1 >/dev/full`, BINARY]), /No space left/],
  ]) {
    assert.equal(status, 1);
    assert.match(stderr, cause);
  }
});

test("a mistake in the command line exits 2 with the fix", async (t) => {
  for (const [args, cause] of [
    [[kkrpc, "w.echo", "Ada"], /argument 1.*'"text"'/],
    [[kkrpc, "w.echo", "--strem", "server"], /unknown option --strem/],
    [[kkrpc, "w.echo", "--framing", "lines"], /--framing: applies only/],
    [[kkrpc, "w.echo", "-H", "A: b\r\nC: d"], /--header: .*line break/],
    [[kkrpc, "w.echo", "--op", "set"], /one argument/],
    [[`${gateway.url}/rpc`, "w.echo", "1"], /--params/],
    [[`${gateway.url}/api`, "w.echo"], /--dialect/],
    [["stdio:", "echo"], /after --/],
  ]) {
    const { status, stderr } = await call(t, args);
    assert.equal(status, 2, stderr);
    assert.match(stderr, cause);
  }
});

test("the calls that the manual shows and the demo prints work on the demo", async (t) => {
  const demo = await launch(t, ["demo", "--listen", ANY_PORT]);
  const shown = [...readFileSync(repositoryPath("docs/commands.md"), "utf8").matchAll(/^\$ rpcgate (.*)\n([^$`]*)/gm)];
  assert.ok(shown.length > 0);
  for (const [, line, output] of shown) {
    const script = `"$0" ${line.replace("127.0.0.1:8080", new URL(demo.url).host)}`;
    assert.equal((await run(["sh", "-c", script, BINARY])).stdout, output, line);
  }
  await eventually("the demo has printed all", () => demo.stdout.includes("Ctrl-C"));
  const [stream, callback] = await Promise.all(
    demo.stdout.match(/.* call ws:.*/g).map((line) => run(["sh", "-c", line])),
  );
  assert.deepEqual(stream, printed(1, 2, 3, 4, 5));
  assert.deepEqual(callback, { ...printed('"done"'), stderr: "callback [1,3]\ncallback [2,3]\ncallback [3,3]\n" });
  assert.ok(demo.stdout.includes(`${demo.url}/console`));
});
