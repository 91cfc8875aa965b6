// A request's body is read, or refused by name, in each encoding and shape that people send.
import assert from "node:assert/strict";
import http from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import zlib from "node:zlib";
import { stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, launch, serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";

const echo = http.createServer(async (request, response) => {
  const { id, params = null } = await json(request);
  response.end(JSON.stringify({ jsonrpc: "2.0", id, result: params }));
});
const url = `http://127.0.0.1:${(await listen(thisFile, echo)).port}/`;
const flags = ["--listen", ANY_PORT, "--message-size", "64KiB", "--dialect", "jsonrpc", "--url", url];
const gateway = await launch(thisFile, ["serve", ...flags]);

const params = { name: "Zoë €😀 a=b" };
const text = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "echo", params });
const coded = (coding) => ({ "content-encoding": coding });
const typed = (type) => ({ "content-type": type });
const FORM = typed("application/x-www-form-urlencoded");
const utf16 = (string) => Buffer.from(string, "utf16le");
const utf32 = (string) => Buffer.from(Uint32Array.from(string, (each) => each.codePointAt(0)).buffer);

for (const [what, body, headers] of [
  ["JSON that curl labels as a form", text, FORM],
  ["gzip", zlib.gzipSync(text), coded("GZIP")],
  ["deflate", zlib.deflateSync(text), coded("deflate")],
  ["raw deflate", zlib.deflateRawSync(text), coded("deflate")],
  ["JSON with a charset for a coding", text, coded("utf-8")],
  ["UTF-8 with a byte-order mark", `\uFEFF${text}`, FORM],
  ["UTF-8 labelled as Latin-1", text, typed("text/plain; charset=ISO-8859-1")],
  ["UTF-16LE with a byte-order mark", utf16(`\uFEFF${text}`)],
  ["UTF-16BE without one", utf16(text).swap16()],
  ["UTF-32LE", utf32(`\uFEFF${text}`)],
  ["UTF-32BE in gzip", zlib.gzipSync(utf32(text).swap32()), coded("gzip")],
]) {
  test(`${what} is read`, async () => {
    for (const path of ["/rpc/echo", "/jsonrpc"])
      assert.deepEqual((await gateway.post(path, body, headers)).json.result, params);
  });
}

const latin1 = Buffer.from('{"params":{"name":"Zo\xEB \x80"}}', "latin1");

test("Latin-1 is read if it is labelled", async () => {
  const answer = await gateway.post("/rpc/echo", latin1, typed('application/json; Charset="ISO-8859-1"'));
  assert.deepEqual(answer.json.result, { name: "Zoë €" });
});

for (const [what, body, headers, status, message] of [
  ["a form", "name=Ada", FORM, 415, /form.*urlencoded.*send JSON/],
  ["a multipart form", "--x\r\n\r\nAda\r\n--x--", typed("multipart/form-data; boundary=x"), 415, /multipart/],
  ["Brotli", zlib.brotliCompressSync(text), coded("br"), 415, /'br'.*gzip/],
  ["unlabelled gzip", zlib.gzipSync(text), {}, 415, /Content-Encoding: gzip/],
  ["gzip that is cut short", zlib.gzipSync(text).subarray(0, 30), coded("gzip"), 400, /gzip.*cut short/],
  ["gzip that grows past the limit", zlib.gzipSync(" ".repeat(1e6)), coded("gzip"), 413, /message_size/],
  ["another charset", latin1, typed("application/json; charset=koi8-r"), 415, /koi8-r.*UTF-8/],
  ["unlabelled Latin-1", latin1, {}, 400, /UTF-8/],
  ["half a UTF-16 pair", utf16('"\uD800"'), {}, 400, /UTF-16/],
  ["bare params", { name: "Ada" }, {}, 400, /send \{"params":\{"name":"Ada"\}\}/],
  ["bare params with an id", { id: 4, name: "Ada" }, {}, 400, /send \{"params":\{"id":4,"name":"Ada"\}\}/],
  ["a bare array", [1, { a: 2 }], {}, 400, /send \{"params":\[1,\{"a":2\}\]\}/],
  ["a bare scalar", "5", {}, 400, /send \{"params":\{"NAME":5\}\}/],
]) {
  test(`${what} is refused by name`, async () => {
    const answer = await gateway.post("/rpc/echo", body, headers);
    assert.equal(answer.status, status);
    assert.match(answer.json.error.message, message);
  });
}

test("a request without params, and a batch, still pass at a method's URL", async () => {
  for (const body of ["", "\uFEFF", {}, { id: 1, method: "echo" }, { jsonrpc: "2.0", id: 1, extra: true }])
    assert.equal((await gateway.post("/rpc/echo", body)).status, 200);
  assert.deepEqual((await gateway.post("/rpc/echo", [{ id: 1, params }])).json[0].result, params);
});

test("a query string is refused where it holds the only params", async (t) => {
  const named = await serve(t, {
    upstreams: { worker: stdioWorker("kkrpc") },
    routes: [{ match: "echo", upstream: "worker", params: ["name"] }],
  });
  const answer = await named.post("/rpc/echo?t=1&name=Ada", "");
  assert.equal(answer.status, 400);
  assert.match(answer.json.error.message, /query string.*\{"params":\{"name":/);
  assert.equal((await gateway.post("/rpc/echo?params=[1]", "")).status, 400);
  assert.equal((await named.post("/rpc/echo?t=1", "")).status, 200);
  assert.equal((await named.post("/rpc/echo?name=Bo", { params: { name: "Ada" } })).json.result, "Ada");
});

test("Accept picks between events and an array by its ranks", async (t) => {
  const streaming = await serve(t, {
    upstreams: { worker: { ...stdioWorker("kkrpc"), features: ["streams"] } },
    routes: [{ match: "count", upstream: "worker", params: ["length"], stream: "server" }],
  });
  for (const [accept, events] of [
    ["Text/Event-Stream", true],
    ["application/json, text/event-stream", true],
    ["text/*", true],
    ["application/json;q=0, */*", true],
    ["*/*;q=0.1, text/event-stream ; Q=0.2", true],
    ["*/*", false],
    ["text/event-stream;q=0", false],
    ["text/*, text/event-stream;q=0.000", false],
    ["text/event-stream;q=0.5, application/json", false],
    ['text/html;note="a,text/event-stream"', false],
  ]) {
    const { status, headers } = await streaming.post("/rpc/count", { params: { length: 2 } }, { accept });
    assert.deepEqual([status, headers["content-type"]], [200, events ? "text/event-stream" : "application/json"], accept);
  }
});
