// The gateway as a client of HTTP and WebSocket servers that behave as real ones do.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import zlib from "node:zlib";
import { WebSocketServer } from "ws";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { program } from "../support/processes.mjs";
import { defer } from "../support/scope.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const replyTo = ({ id }, result) => JSON.stringify({ jsonrpc: "2.0", id, result });
const front = (t, upstream, more) =>
  serve(t, {
    upstreams: { u: { dialect: "jsonrpc", ...upstream } },
    routes: [{ match: "*", upstream: "u" }],
    ...more,
  });
const batchOf = (count) => Array.from({ length: count }, (_, id) => ({ jsonrpc: "2.0", id, method: "m", params: [id] }));
const resultsOf = (answers) => answers.sort((a, b) => a.id - b.id).map(({ result, error }) => result ?? error);

/** Gives the server's host and port. `answer` gets the call, the response and the request. */
async function server(t, answer) {
  const serving = http.createServer(async (request, response) => answer(await json(request), response, request));
  return `127.0.0.1:${(await listen(t, serving)).port}`;
}
const showHeaders = (call, response, { headers, url }) => response.end(replyTo(call, { ...headers, url }));

test("a request has the usual headers, and `headers` replaces them", async (t) => {
  const host = await server(t, showHeaders);
  const url = `http://ada:p%40ss@${host}/`;
  const { result: usual } = await (await front(t, { url })).call("m");
  assert.deepEqual(
    [usual.host, usual["user-agent"], usual.accept, usual["accept-encoding"], usual.authorization],
    [host, "rpcgate", "application/json, text/event-stream, */*", "gzip, deflate", `Basic ${btoa("ada:p@ss")}`],
  );
  const headers = { HOST: "a", "user-agent": "b", Accept: "c", Authorization: "d", "content-type": "e" };
  const { result: own } = await (await front(t, { url, headers })).call("m");
  for (const [name, value] of Object.entries(headers)) assert.equal(own[name.toLowerCase()], value);
});

test("compressed replies and large heads are read, and a bomb is refused", async (t) => {
  const forms = {
    gzip: ["gzip", zlib.gzipSync],
    zlib: ["deflate", zlib.deflateSync],
    raw: ["deflate", zlib.deflateRawSync],
    bomb: ["gzip", (text) => zlib.gzipSync(text + " ".repeat(2 << 20))],
    cut: ["gzip", (text) => zlib.gzipSync(text).subarray(0, -4)],
    brotli: ["br", zlib.brotliCompressSync],
  };
  const host = await server(t, (call, response) => {
    const [coding, pack] = forms[call.method];
    response.writeHead(200, { "content-encoding": coding, policy: "x".repeat(100_000) }).end(pack(replyTo(call, 7)));
  });
  const gateway = await front(t, { url: `http://${host}/` }, { limits: { message_size: "1MiB" } });
  for (const form of ["gzip", "zlib", "raw"]) assert.equal((await gateway.call(form)).result, 7);
  assert.equal((await gateway.call("bomb")).error.code, -32013);
  assert.match((await gateway.call("cut")).error.message, /cut short/);
  assert.match((await gateway.call("brotli")).error.message, /Content-Encoding, br, is not supported/);
});

test("an event answers its call while the stream stays open", async (t) => {
  let open = 0;
  const host = await server(t, (call, response) => {
    open++;
    response.on("close", () => open--).setHeader("content-type", "text/event-stream; charset=utf-8");
    const others = ["ping", '{"done":0.5}', "{", '{"jsonrpc":"2.0","method":"log"}', replyTo({ id: 99 }, 0)];
    const noise = `: hello\r\n\r\n${others.map((data) => `data: ${data}\n\n`).join("")}`;
    const text = `${noise}event: message\r\ndata: ${replyTo(call, 7).replace(",", ",\r\ndata:")}\r\n\r\n`;
    if (call.method === "unanswered") return response.end(noise);
    if (call.method === "ended") return response.end(text);
    if (call.method === "open") return [...text].forEach((letter) => response.write(letter));
    response.setHeader("content-encoding", "gzip");
    response.write(zlib.gzipSync(text, { finishFlush: zlib.constants.Z_SYNC_FLUSH }));
  });
  const gateway = await front(t, { url: `http://${host}/` });
  for (const method of ["ended", "open", "gzip"]) assert.deepEqual(await gateway.call(method), { jsonrpc: "2.0", id: 1, result: 7 });
  assert.equal((await gateway.call("unanswered")).error.code, -32015);
  await eventually("every stream is closed", () => open === 0);
});

test("307 and 308 are followed, and secrets stay with their origin", async (t) => {
  const other = await server(t, showHeaders);
  const host = await server(t, (call, response, request) => {
    if (request.url.startsWith("/new")) return showHeaders(call, response, request);
    response.writeHead(call.params[0], { location: call.params[1] }).end("Moved");
  });
  const gateway = await front(t, { url: `http://a:b@${host}/v1/old`, headers: { key: "k" } });
  const { result: same } = await gateway.call("m", [307, "../new?a=1#b"]);
  assert.deepEqual([same.url, same.key, same.authorization], ["/new?a=1", "k", `Basic ${btoa("a:b")}`]);
  const { result: away } = await gateway.call("m", [308, `//${other}/there`]);
  assert.deepEqual([away.url, away.host, away.key, away.authorization], ["/there", other, undefined, undefined]);
  for (const [params, cause] of [
    [[302, "/login?secret"], /302.*points to http:\S+\/login, which is not followed/],
    [[307, "old"], /5 redirects came before it/],
    [[307, "unix:///nowhere"], /not a usable URL/],
    [[307, "/new", "x".repeat(70_000)], /\/new, which is not followed: a body past 64KiB/],
  ])
    assert.match((await gateway.call("m", params)).error.message, cause);
});

test("a refusal keeps its text and its Retry-After", async (t) => {
  const host = await server(t, ({ id, params: { status, after, body } }, response) => {
    const own = JSON.stringify({ jsonrpc: "2.0", id, error: { code: 4711, message: "quota" } });
    response.writeHead(status, after && { "retry-after": after }).end(body ?? own);
  });
  const gateway = await front(t, { url: `http://${host}/` });
  const page = `<html><style>p {}</style><h1>No\r\nentry</h1>${"é".repeat(5000)}`;
  for (const [params, status, after, text] of [
    [{ status: 429, after: "7", body: "slow down" }, 429, "7", /429.*: slow down$/],
    [{ status: 429, after: "7", body: '{"message":"slow down"}' }, 429, "7", /slow down/],
    [{ status: 429, after: "7", body: '{"error":"slow down"}' }, 429, "7", /slow down/],
    [{ status: 429, after: "8" }, 429, "8", /^quota$/],
    [{ status: 429 }, 429, undefined, /^quota$/],
    [{ status: 429, after: "7", body: '{"error":{"message":"Rate limit","code":429}}' }, 429, "7", /Rate limit/],
    [{ status: 503, body: '{"error":"Service Unavailable","message":"db is down"}' }, 503, undefined, /503.*db is down/],
    [{ status: 401, body: '{"error":"invalid_token","error_description":"expired"}' }, 502, undefined, /401.*expired/],
    [{ status: 500, body: '{"result":"failed"}' }, 502, undefined, /500.*failed/],
    [{ status: 503, after: "Sun, 06 Nov 1994 08:49:37 GMT", body: "later" }, 503, "0", /later/],
    [{ status: 403, body: page }, 502, undefined, /403.*: No entry é{100,150}\.\.\.$/],
  ]) {
    const response = await gateway.post("/rpc/m", { params });
    assert.deepEqual([response.status, response.headers["retry-after"]], [status, after], response.text);
    assert.match(response.json.error.message, text);
  }
});

test("an RPC error keeps its code under any status", async (t) => {
  const host = await server(t, ({ id, params: { status, reply } }, response) =>
    response.writeHead(status).end(JSON.stringify(reply).replace('"?"', id)),
  );
  const error = { code: 4711, message: "no" };
  const replies = [{ error }, { id: "?", error }, { id: null, result: null, error }, { jsonrpc: "2.0", id: null, error }];
  for (const dialect of ["jsonrpc", "xrpc"]) {
    const gateway = await front(t, { dialect, url: `http://${host}/` });
    for (const status of [400, 429, 500]) {
      for (const reply of replies) assert.deepEqual((await gateway.call("m", { status, reply })).error, error);
    }
    const echoed = await gateway.call("m", { status: 404, reply: { error: { code: 404, message: "no" } } });
    assert.equal(echoed.error.code, dialect === "xrpc" ? 404 : -32015);
  }
});

test("plain JSON that is labelled as events is read", async (t) => {
  const host = await server(t, (call, response) =>
    response.setHeader("content-type", "text/event-stream").end(call.params[0] + replyTo(call, 7)),
  );
  const gateway = await front(t, { url: `http://${host}/` });
  for (const start of ["", "\r\n "]) assert.equal((await gateway.call("m", [start])).result, 7);
});

test("a rate limit says when to come back", async (t) => {
  const routes = [{ match: "*", upstream: "u", rate_limit: "1/h" }];
  const gateway = await front(t, { url: `http://${await server(t, showHeaders)}/` }, { routes });
  assert.equal((await gateway.post("/rpc/m", {})).headers["retry-after"], undefined);
  const seconds = Number((await gateway.post("/rpc/m", {})).headers["retry-after"]);
  assert.ok(seconds > 3000 && seconds <= 3600, String(seconds));
  const dropped = await gateway.post("/jsonrpc", { jsonrpc: "2.0", method: "m" });
  assert.equal(dropped.status, 429);
  assert.ok(Number(dropped.headers["retry-after"]) > 3000);
});

test("a refusal that comes before the request has been read is kept", async (t) => {
  const { port } = await listen(t, http.createServer((request, response) => response.writeHead(413).end("too much")));
  const gateway = await front(t, { url: `http://127.0.0.1:${port}/` });
  assert.match((await gateway.call("m", ["x".repeat(4 << 20)])).error.message, /413.*too much/);
});

test("calls past max_connections wait, within their timeout", async (t) => {
  const held = [];
  const seen = [];
  const host = await server(t, (call, response) => {
    seen.push(call.method);
    const answer = () => response.end(replyTo(call, call.params[0]));
    seen.length <= 2 ? held.push(answer) : answer();
  });
  const routes = [
    { match: "hasty", upstream: "u", timeout: "200ms" },
    { match: "*", upstream: "u" },
  ];
  const gateway = await front(t, { url: `http://${host}/`, max_connections: 2 }, { routes });
  const batch = gateway.post("/jsonrpc", batchOf(20));
  await eventually("both connections are busy", () => held.length === 2);
  assert.equal((await gateway.call("hasty", [0])).error.code, -32011);
  assert.equal(seen.length, 2);
  for (const answer of held) answer();
  assert.deepEqual(resultsOf((await batch).json), [...Array(20).keys()]);
  assert.ok(!seen.includes("hasty"));
});

test("a burst gets a connection for each call", async (t) => {
  const held = [];
  const host = await server(t, (call, response) => {
    if (held.push(() => response.end(replyTo(call, call.params[0]))) === 50) held.forEach((answer) => answer());
  });
  const gateway = await front(t, { url: `http://${host}/` });
  assert.deepEqual(resultsOf((await gateway.post("/jsonrpc", batchOf(50))).json), [...Array(50).keys()]);
});

for (const version of ["HTTP/1.0", "HTTP/1.1"])
  test(`Python's stock server answers a batch of 100 in ${version}`, async (t) => {
    const [file, ...args] = program("serial_http.py", version);
    const python = spawn(file, args, { stdio: ["ignore", "pipe", "ignore"] });
    const exited = once(python, "exit");
    defer(t, () => python.kill() && exited);
    const port = Number(await inTime("the server's port", once(python.stdout, "data")));
    const gateway = await front(t, { url: `http://127.0.0.1:${port}/` });
    assert.deepEqual(resultsOf((await gateway.post("/jsonrpc", batchOf(100))).json), [...Array(100).keys()]);
  });

/** Accepts at /ws, after an interim reply and with a large head. Elsewhere it sends what `decline` gives. */
async function socketServer(t, decline) {
  const sockets = new WebSocketServer({ noServer: true });
  sockets.on("headers", (headers) => headers.push(`Policy: ${"x".repeat(70_000)}`));
  const serving = http.createServer().on("upgrade", (request, socket, head) => {
    socket.on("error", () => {});
    if (request.url !== "/ws") return socket.end(`HTTP/1.1 ${decline(request.url)}`);
    socket.write("HTTP/1.1 103 Early Hints\r\n\r\n");
    sockets.handleUpgrade(request, socket, head, (link) =>
      link.on("message", (data) => link.send(replyTo(JSON.parse(data), request.headers))),
    );
  });
  return `127.0.0.1:${(await listen(t, serving)).port}`;
}

test("an upgrade follows redirects, and secrets stay with their origin", async (t) => {
  const other = await socketServer(t);
  const host = await socketServer(t, (url) => `307 Go\r\nLocation: ${url === "/" ? "" : `http://${other}`}/ws\r\n\r\n`);
  const seenAt = async (path) => {
    const { result } = await (await front(t, { url: `ws://a:b@${host}${path}`, headers: { key: "k" } })).call("m");
    return [result.host, result["user-agent"], result.key, result.authorization];
  };
  assert.deepEqual(await seenAt("/"), [host, "rpcgate", "k", `Basic ${btoa("a:b")}`]);
  assert.deepEqual(await seenAt("/away"), [other, "rpcgate", undefined, undefined]);
});

test("the text of a refused upgrade reaches the log", async (t) => {
  const host = await socketServer(t, (url) =>
    url === "/moved" ? "301 Go\r\nLocation: /ws\r\n\r\n" : "401 No\r\n\r\nthe key has expired",
  );
  await (await front(t, { url: `ws://${host}/` })).logs(/status 401: the key has expired/);
  await (await front(t, { url: `ws://${host}/moved` })).logs(/status 301: it points to ws:\S+\/ws,/);
});
