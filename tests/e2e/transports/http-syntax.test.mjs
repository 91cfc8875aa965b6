// HTTP that RFC 9112 forbids, from callers and from upstreams.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import net from "node:net";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen, rawConnection } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";

const gateway = await serveByName(thisFile, { upstreams: { sample: stdioWorker("kkrpc") } });

const HOST = "Host: localhost";
const CHUNKED = "Transfer-Encoding: chunked";
const CHUNKS = "2\r\n{}\r\n0\r\n\r\n";
const UPGRADE = [
  "Upgrade: websocket",
  "Connection: Upgrade",
  "Sec-WebSocket-Version: 13",
  "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
];
const message = (lines, body = "") => [...lines, "", body].join("\r\n");
const post = (headers, body) => message(["POST /rpc/sample.pid HTTP/1.1", ...headers], body);
const ask = (line, headers = [HOST]) => message([line, ...headers]);

/** Sends `text` whole or, as a slow network may bring it, a byte at a time. */
async function answerTo(scope, text, { bytewise } = {}) {
  const connection = await rawConnection(scope, gateway.url);
  for (const piece of bytewise ? text : [text]) {
    connection.socket.write(piece);
    if (bytewise) await sleep(1);
  }
  const answer = await connection.receives(/\r\n\r\n[^]|^HTTP\/1.1 (101|204)/);
  return { answer, status: Number(answer.split(" ")[1]), connection };
}

const BAD_HEADERS = [
  ["no Host", [], /needs a Host/],
  ["two Hosts", [HOST, "host: localhost"], /more than one Host/],
  ...["a b", "a@localhost", "localhost/x", "localhost:x", "localhost:1:2", "[::1", "[zz]", "::1", ":80", "%z", "é"].map(
    (host) => [`the Host ${host}`, [`Host: ${host}`], /not a host/],
  ),
  ["a space before a colon", [HOST, "X : 1"], /bad field/],
  ["a space before the first header", [` ${HOST}`], /bad field/],
  ["a folded line", [HOST, "X: 1", " 2"], /folding/],
  ["a value that starts on the next line", ["Host:", "\tlocalhost"], /folding/],
  ["a bare CR", [HOST, "X: 1\r2"], /bad line ending/],
  ["a bare LF", [HOST, "X: 1\nY: 2"], /bad value/],
  ["a NUL", [HOST, "X: 1\x002"], /bad value/],
];

for (const [what, headers, cause] of BAD_HEADERS) {
  test(`a request or a WebSocket handshake with ${what} is 400`, async (t) => {
    for (const text of [post(headers), ask("GET /jsonrpc HTTP/1.1", [...headers, ...UPGRADE])]) {
      const { status, answer, connection } = await answerTo(t, text);
      assert.equal(status, 400);
      assert.match(answer, cause);
      await connection.closes();
    }
  });
}

/** Headers and bodies that neither a request nor a reply may have. */
const BAD_FRAMING = [
  ["a length, then chunks", ["Content-Length: 2", CHUNKED], CHUNKS, /Transfer-Encoding/],
  ["chunks, then a length", [CHUNKED, "Content-Length: 2"], CHUNKS, /Content-Length/],
  ["a coding, then a length", ["Transfer-Encoding: gzip", "Content-Length: 2"], "{}", /Content-Length too/],
  ["two lengths", ["Content-Length: 2", "Content-Length: 3"], "{} ", /Content-Length/],
  ["a signed length", ["Content-Length: +2"], "{}", /Content-Length/],
  ["chunked twice", [CHUNKED, CHUNKED], CHUNKS, /Transfer-Encoding/],
  ["chunked not last", [`${CHUNKED}, gzip`], CHUNKS, /Transfer-Encoding/],
  ["junk after chunked", [`${CHUNKED};x`], CHUNKS, /Transfer-Encoding/],
  ["a coding under chunked", ["Transfer-Encoding: gzip, chunked"], CHUNKS, /only `chunked`/, 501],
  ["a coding on its own line", ["Transfer-Encoding: gzip", CHUNKED], CHUNKS, /only `chunked`/, 501],
  ["a line feed in a chunk's extension", [CHUNKED], '2;a="\n"\r\n{}\r\n0\r\n\r\n', /chunk extension/],
  ["a chunk that is too long", [CHUNKED], "1\r\n{}\r\n0\r\n\r\n", /bad chunk/],
  ["a folded trailer", [CHUNKED], "2\r\n{}\r\n0\r\nX: 1\r\n 2\r\n\r\n", /folding/],
  ["a folded length", ["Content-Length:", " 2"], "{}", /folding/],
];

const BAD_REQUESTS = [
  ...BAD_FRAMING.map(([what, headers, body, ...rest]) => [what, post([HOST, ...headers], body), ...rest]),
  ["chunks in HTTP/1.0", message(["POST /rpc/sample.pid HTTP/1.0", CHUNKED], CHUNKS), /HTTP\/1.0 has none/],
  ["two Hosts in HTTP/1.0", ask("GET /healthz HTTP/1.0", [HOST, HOST]), /more than one Host/],
  ["a bare CR before its first line", ask("\rGET /healthz HTTP/1.1"), /bad method/],
  ["CONNECT", ask("CONNECT localhost:80 HTTP/1.1"), /proxies/],
  ...["HTTP/2.0", "HTTP/0.9", "HTTP/1.10", "http/1.1"].map((version) => [version, ask(`GET / ${version}`), /version/]),
  ...["healthz", "*", "?a", "/healthz#a", "/é", "x://localhost/", "http:///", "http://a@localhost/", "/\ta"].map(
    (target) => [`the target ${target}`, ask(`GET ${target} HTTP/1.1`), /target/],
  ),
];

for (const [what, text, cause, expected = 400] of BAD_REQUESTS) {
  test(`a request with ${what} is ${expected}, however it arrives`, async (t) => {
    for (const bytewise of [false, true]) {
      const { status, answer, connection } = await answerTo(t, text, { bytewise });
      assert.equal(status, expected);
      assert.match(answer, cause);
      await connection.closes();
    }
  });
}

test("unusual requests that are legal are served", async (t) => {
  const served = [
    [200, "POST /rpc/sample.pid HTTP/1.0\r\n\r\n"],
    [200, `\r\n\r\n${post([HOST])}`],
    [200, post(["Host: [::1]:8080"])],
    [200, post(["Host:\tLOCALHOST: "])],
    [200, post([HOST, "Content-Length: 2", "Content-Length: 2"], "{}")],
    [200, post([HOST, "Transfer-Encoding: Chunked"], '4;a="b c"\r\n{\n }\r\n0\r\nX: 1\r\n\r\n')],
    [200, ask("GET /healthz?a[]={|} HTTP/1.1")],
    [204, ask("OPTIONS * HTTP/1.1")],
    [101, ask("GET /jsonrpc HTTP/1.1", [HOST, ...UPGRADE])],
  ];
  for (const [expected, text] of served) {
    for (const bytewise of [false, true]) assert.equal((await answerTo(t, text, { bytewise })).status, expected, text);
  }
});

test("a whole URL as the target decides the host", async (t) => {
  const statusOf = async (inTarget, inHeader) =>
    (await answerTo(t, ask(`POST http://${inTarget}/rpc/sample.pid HTTP/1.1`, [`Host: ${inHeader}`]))).status;
  assert.deepEqual([await statusOf("localhost", "other.test"), await statusOf("other.test", "localhost")], [200, 403]);
});

/** A gateway whose upstream `raw` answers each request with the bytes that `reply` makes of it. */
async function serveRaw(scope, scheme, reply) {
  const server = net.createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => {});
    socket.once("data", (request) => reply(socket, request.toString()));
  });
  const { port } = await listen(scope, server);
  return serveByName(scope, { upstreams: { raw: { dialect: "jsonrpc", url: `${scheme}://127.0.0.1:${port}/` } } });
}

test("an upstream's malformed reply fails its call, with the cause", async (t) => {
  let reply;
  const front = await serveRaw(t, "http", (socket) => socket.end(reply));
  const replies = [
    ...BAD_FRAMING.map(([, headers, body, cause]) => [message(["HTTP/1.1 200 OK", ...headers], body), cause]),
    [message(["HTTP/1.0 200 OK", CHUNKED], CHUNKS), /HTTP\/1.0 has none/],
    [message(["HTTP/1.1 200 OK", "X : 1"], "{}"), /bad field/],
    [message(["HTTP/1.1 200 OK", "X: 1\r2"], "{}"), /bad line ending/],
    [message(["HTTP/2.0 200 OK"], "{}"), /bad version/],
  ];
  for (const [text, cause] of replies) {
    reply = text;
    const { error } = await front.call("raw.any");
    assert.match(error.message, /the reply is malformed HTTP/, text);
    assert.match(error.message, cause);
  }
});

function acceptance(request, ...headers) {
  const [, key] = request.match(/Sec-WebSocket-Key: (\S+)/i);
  const proof = createHash("sha1").update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
  return message(["HTTP/1.1 101 OK", ...UPGRADE.slice(0, 2), `Sec-WebSocket-Accept: ${proof}`, ...headers]);
}

test("an upstream's malformed answer to a WebSocket handshake is refused", async (t) => {
  const front = await serveRaw(t, "ws", (socket, request) => socket.write(acceptance(request, "X: 1", " 2")));
  await front.logs(/handshake .* failed: the reply is malformed HTTP: .*folding/);
});

test("an upstream's answer to a WebSocket handshake may come a byte at a time", async (t) => {
  const front = await serveRaw(t, "ws", async (socket, request) => {
    for (const byte of acceptance(request)) await sleep(1).then(() => socket.write(byte));
  });
  await front.ready();
});
