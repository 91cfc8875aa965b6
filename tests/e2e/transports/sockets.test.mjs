// TCP, Unix sockets and UDP, as listeners and as upstreams.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import net from "node:net";
import { networkInterfaces } from "node:os";
import { test } from "node:test";
import { decode, encode } from "@msgpack/msgpack";
import jayson from "jayson/promise/index.js";
import { createMessageConnection, SocketMessageReader, SocketMessageWriter } from "vscode-jsonrpc/node";
import { streamRoutes } from "../support/api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { everyEnd, stdioWorker, withFeatures } from "../support/ends.mjs";
import { BINARY, serveByName } from "../support/gateway.mjs";
import { listen, request } from "../support/http.mjs";
import { lineLink } from "../support/links.mjs";
import { run } from "../support/processes.mjs";
import { runScenarios } from "../support/scenarios.mjs";
import { defer, thisFile } from "../support/scope.mjs";
import { ask, boundUrls, openSocket, SOCKET_WORKERS, socketFile, socketWire } from "../support/sockets.mjs";
import { udpWire, udpWorker } from "../support/sockets.mjs";
import { STREAM_SCENARIOS } from "../support/stream-scenarios.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const TCP = "tcp://127.0.0.1:0";
const sample = withFeatures(stdioWorker("kkrpc"));

/** Serves the sample API on one further listener, whose URL is `url`. */
async function serveOn(scope, listener, { upstreams, ...config } = {}) {
  const listeners = [{ dialect: "jsonrpc", ...listener }];
  const routes = streamRoutes("sample");
  const gateway = await serveByName(scope, { listeners, upstreams: { sample, ...upstreams }, routes, ...config });
  const [url] = await boundUrls(gateway, listener.url.split(":")[0]);
  return { gateway, url };
}

const dialects = Object.keys(DIALECTS);
const workers = await everyEnd(thisFile, SOCKET_WORKERS);
const gateway = await serveByName(thisFile, {
  listeners: dialects.flatMap((dialect) => [TCP, `unix://${socketFile(thisFile)}`].map((url) => ({ url, dialect }))),
  upstreams: Object.fromEntries(Object.entries(workers).map(([name, entry]) => [name, withFeatures(entry)])),
  routes: Object.keys(workers).flatMap(streamRoutes),
});

for (const scheme of ["tcp", "unix"]) {
  const urls = await boundUrls(gateway, scheme, dialects.length);
  for (const [index, dialect] of dialects.entries()) {
    const upstream = `${dialects.at(index - 1)}-${scheme}`;
    test(`${dialect}-${scheme} calls and streams with ${upstream}`, async (t) => {
      const socket = await openSocket(t, urls[index]);
      const client = DIALECTS[dialect].connect(lineLink(socket, socket));
      await runScenarios(client, `${upstream}.`);
      await runScenarios(client, `${upstream}.`, STREAM_SCENARIOS);
    });
  }

  const url = urls[dialects.indexOf("jsonrpc")];
  const worker = `jsonrpc-${scheme}`;

  test(`Library size defaults: 10 MB pass each way over ${scheme}`, async (t) => {
    const value = "0123456789".repeat(1_000_000);
    const { result } = await (await socketWire(t, url)).ask(ask(`${worker}.echo`, value));
    assert.ok(result === value, "the value changed");
  });

  test(`Split frames: over ${scheme}, a byte at a time or two at once with CRLF`, async (t) => {
    const wire = await socketWire(t, url);
    const line = JSON.stringify(ask(`${worker}.echo`, "ñ語🚀"));
    for (const byte of Buffer.from(`${line}\n`)) await new Promise((sent) => wire.socket.write(Buffer.of(byte), sent));
    assert.equal((await wire.next()).result, "ñ語🚀");
    wire.socket.write(`${line}\r\n${line.replace('"id":1', '"id":2')}\r\n`);
    assert.deepEqual([(await wire.next()).id, (await wire.next()).id], [1, 2]);
  });

  test(`Half-close: a ${scheme} caller that has closed its side gets its answer, and then the end`, async (t) => {
    const wire = await socketWire(t, url);
    const closed = once(wire.socket, "close");
    wire.socket.end(JSON.stringify(ask(`${worker}.waitFor`, "half")));
    await eventually("the call runs", async () => (await gateway.gauges()).calls_pending > 0);
    await gateway.call(`${worker}.remember`, ["half"]);
    assert.equal((await wire.next()).result, "half");
    assert.deepEqual(await inTime("the end", closed), [false]);
  });

  test(`Forgotten upstream: a stream is cancelled when its ${scheme} caller vanishes`, async (t) => {
    const socket = await openSocket(t, urls[dialects.indexOf("kkrpc")]);
    const upstream = `kkrpc-${scheme}`;
    const items = await DIALECTS.kkrpc.connect(lineLink(socket, socket)).call(`${upstream}.silent`, { key: "gone" });
    assert.equal((await items.next()).value, "first");
    socket.destroy();
    await eventually(
      "it is cancelled",
      async () => (await gateway.call(`${upstream}.stateOf`, ["gone"])).result.cancelled,
    );
  });
}

const hasIpv6 = Object.values(networkInterfaces()).some((addresses) =>
  addresses.some(({ address }) => address === "::1"),
);
test("TCP and UDP listen on IPv6", { skip: !hasIpv6 && "this machine has no ::1" }, async (t) => {
  for (const [scheme, open] of Object.entries({ tcp: socketWire, udp: udpWire })) {
    const { url } = await serveOn(t, { url: `${scheme}://[::1]:0` });
    assert.equal((await (await open(t, url)).ask(ask("sample.echo", 6))).result, 6);
  }
});

test("jayson's TCP client is answered", async (t) => {
  const { url } = await serveOn(t, { url: "tcp://localhost:0" });
  const client = jayson.Client.tcp({ host: "localhost", port: Number(new URL(url).port) });
  assert.equal((await client.request("sample.math.subtract", [5, 3])).result, 2);
});

test("vscode-jsonrpc speaks content-length framing on both sides", async (t) => {
  const connectionOn = (socket) =>
    createMessageConnection(new SocketMessageReader(socket), new SocketMessageWriter(socket));
  const server = net.createServer((socket) => {
    const connection = connectionOn(socket);
    connection.onRequest("shout", ({ text }) => `${text}!`);
    connection.listen();
  });
  const { port } = await listen(t, server);
  const upstreams = { lsp: { dialect: "jsonrpc", url: `tcp://127.0.0.1:${port}`, framing: "content-length" } };
  const { url } = await serveOn(t, { url: TCP, framing: "content-length" }, { upstreams });
  const client = connectionOn(await openSocket(t, url));
  defer(t, () => client.dispose());
  client.listen();
  assert.equal(await inTime("the answer", client.sendRequest("lsp.shout", { text: "ñ語\n🚀" })), "ñ語\n🚀!");
});

test("MessagePack on TCP follows a length of four bytes", async (t) => {
  const socket = await openSocket(t, (await serveOn(t, { url: TCP, codec: "msgpack" })).url);
  const request = encode(ask("sample.echo", "\n"));
  socket.end(Buffer.concat([Buffer.of(0, 0, 0, request.length), request]));
  const reply = Buffer.concat(await socket.toArray());
  assert.equal(reply.readUInt32BE(), reply.length - 4);
  assert.equal(decode(reply.subarray(4)).result, "\n");
});

test("a POST to a TCP listener, as any web page could send, runs nothing", async (t) => {
  for (const framing of ["lines", "content-length"]) {
    const { gateway, url } = await serveOn(t, { url: TCP, framing });
    const body = `${JSON.stringify(ask("sample.remember", "forged"))}\n`;
    const { status, text } = await request(url.replace("tcp", "http"), { method: "POST", body });
    assert.equal(status, 400);
    assert.match(text, /not HTTP/);
    assert.equal((await gateway.call("sample.recall", ["forged"])).result, false);
  }
});

test("a line past message_size fails its own call only", async (t) => {
  const wire = await socketWire(t, (await serveOn(t, { url: TCP }, { limits: { message_size: "4KiB" } })).url);
  const { id, error } = await wire.ask(ask("sample.echo", "x".repeat(100_000)));
  assert.deepEqual([id, error.code], [1, -32013]);
  assert.equal((await wire.ask(ask("sample.echo", 1))).result, 1);
});

test("Idle is not dead: idle_timeout closes a TCP caller that never spoke, and no other", async (t) => {
  const { gateway, url } = await serveOn(t, { url: TCP }, { limits: { idle_timeout: "500ms" } });
  const waiting = await socketWire(t, url);
  waiting.send(ask("sample.waitFor", "late"));
  const quiet = await socketWire(t, url);
  await quiet.ask(ask("sample.echo", 1));
  for (let round = 0; round < 2; round++) {
    const idle = await socketWire(t, url);
    await eventually("the idle caller is closed", () => idle.socket.closed);
  }
  await gateway.call("sample.remember", ["late"]);
  assert.equal((await waiting.next()).result, "late");
  assert.equal((await quiet.ask(ask("sample.echo", 2))).result, 2);
});

test("a socket file that a killed gateway left is replaced, a live one is not, and a clean exit removes it", async (t) => {
  const file = socketFile(t);
  const listener = { url: `unix://${file}` };
  await (await serveOn(t, listener)).gateway.stop("SIGKILL");
  assert.ok(existsSync(file));
  const { gateway, url } = await serveOn(t, listener);
  const { status, stderr } = await run([
    BINARY,
    "serve",
    "--listen",
    url,
    "--listen-dialect",
    "xrpc",
    "--dialect",
    "kkrpc",
    "--",
    "cat",
  ]);
  assert.equal(status, 1);
  assert.match(stderr, /socket is in use/);
  assert.equal((await (await socketWire(t, url)).ask(ask("sample.echo", 1))).result, 1);
  await gateway.stop();
  assert.ok(!existsSync(file));
});

test("UDP: senders that share an id get their own answers, from a UDP upstream too", async (t) => {
  const upstreams = { remote: await udpWorker(t, "jsonrpc") };
  const { gateway, url } = await serveOn(t, { url: "udp://127.0.0.1:0" }, { upstreams });
  const [first, second] = [await udpWire(t, url), await udpWire(t, url)];
  first.send(ask("remote.waitFor", "key"));
  assert.equal((await second.ask(ask("remote.echo", "ñ語🚀"))).result, "ñ語🚀");
  assert.equal((await second.ask("{not JSON")).error.code, -32700);
  await gateway.call("remote.remember", ["key"]);
  assert.equal((await first.next()).result, "key");
});

test("UDP: what does not fit in a packet is an error, in either direction", async (t) => {
  const upstreams = { remote: await udpWorker(t, "jsonrpc") };
  const { gateway, url } = await serveOn(t, { url: "udp://127.0.0.1:0" }, { upstreams });
  const { id, error } = await (await udpWire(t, url)).ask(ask("sample.range", 20_000));
  assert.deepEqual([id, error.code], [1, -32013]);
  assert.equal((await gateway.call("remote.echo", ["x".repeat(70_000)])).error.code, -32013);
  assert.equal((await gateway.call("remote.echo", [1])).result, 1);
});

test("UDP: senders that come once do not use up limits.connections", async (t) => {
  const { gateway, url } = await serveOn(t, { url: "udp://127.0.0.1:0" }, { limits: { connections: 4 } });
  for (let sender = 0; sender < 12; sender++) {
    assert.equal((await (await udpWire(t, url)).ask(ask("sample.echo", sender))).result, sender);
  }
  assert.equal((await gateway.call("sample.echo", [1])).result, 1);
});
