// What an HTTP listener reads from a request's head, and the pages that it serves of its own.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decode, encode } from "@msgpack/msgpack";
import { stdioWorker } from "../support/ends.mjs";
import { serve, serveByName } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";

const upstreams = { sample: stdioWorker("kkrpc"), aware: { ...stdioWorker("kkrpc"), context: true } };
const routes = [{ match: "echo", upstream: "sample", params: ["value"] }];
const gateway = await serveByName(thisFile, { upstreams, routes });

async function postPacked(url, message, type = "application/msgpack") {
  const response = await fetch(url, { method: "POST", headers: { "Content-Type": type }, body: encode(message) });
  assert.equal(response.headers.get("content-type"), "application/msgpack");
  return decode(await response.arrayBuffer());
}

test("Content-Type: application/msgpack makes both bodies MessagePack, at every dialect's path", async () => {
  const request = { jsonrpc: "2.0", id: 1, method: "echo", params: { value: "ñ" } };
  const post = (path, ...rest) => postPacked(gateway.url + path, ...rest);
  assert.equal((await post("/rpc/echo", { params: request.params }, "Application/MsgPack; x=1")).result, "ñ");
  assert.equal((await post("/jsonrpc", request, "application/x-msgpack")).result, "ñ");
  assert.equal((await post("/xidl", request)).result.return, "ñ");
  assert.equal((await post("/kkrpc", { t: "q", id: "1", op: "call", p: ["echo"], a: ["ñ"] })).v, "ñ");
  assert.equal((await post("/rpc/unrouted", {})).error.code, -32601);
});

test("a listener's codec holds for the dialects that take it, and JSON is still served when named", async (t) => {
  const rich = await serve(t, { upstreams, routes, http: { codec: "superjson" } });
  const record = { t: "q", id: "1", op: "call", p: ["echo"], a: [7] };
  assert.equal((await rich.post("/kkrpc", { json: record })).json.json.v, 7);
  assert.equal((await rich.call("echo", [7])).result, 7);

  const packed = await serve(t, { upstreams, routes, http: { codec: "msgpack" } });
  assert.equal((await postPacked(`${packed.url}/kkrpc`, record, "application/octet-stream")).v, 7);
  assert.equal((await packed.post("/kkrpc", record, { "Content-Type": "application/json" })).json.v, 7);
});

test("the caller's address and a well-formed traceparent are passed on", async () => {
  const ids = "0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331";
  const seen = async (traceparent) =>
    (await gateway.post("/rpc/aware.echo", { params: {} }, { traceparent })).json.result._req;
  const { remote, traceparent } = await seen(`00-${ids}-01`);
  assert.deepEqual([remote, traceparent], ["127.0.0.1", `00-${ids}-01`]);
  assert.equal((await seen(`01-${ids}-01-later`)).traceparent, `00-${ids}-01`);
  const zeros = `00-${"0".repeat(32)}-b7ad6b7169203331-01`;
  for (const malformed of ["x", `ff-${ids}-01`, `00-${ids.toUpperCase()}-01`, `00-${ids}-01-later`, zeros])
    assert.equal((await seen(malformed)).traceparent, undefined, malformed);
});

test("the API descriptions are served, with the address that the caller used", async () => {
  assert.ok((await gateway.get("/openapi.json")).json.paths["/rpc/echo"].post);
  const { methods, servers } = (await gateway.get("/openrpc.json")).json;
  assert.equal(methods[0].name, "echo");
  assert.ok(servers[0].url.startsWith(gateway.url));
});

test("pages take GET and HEAD alone", async () => {
  for (const path of ["/healthz", "/metrics", "/openapi.json", "/client.js", "/console"]) {
    const { status, headers } = await gateway.post(path, {});
    assert.deepEqual([status, headers.allow], [405, "GET, HEAD, OPTIONS"], path);
  }
});

test("/readyz does not wait for a per-client upstream", async (t) => {
  const lazy = { dialect: "kkrpc", command: ["false"], session: "per-client" };
  const mixed = await serveByName(t, { upstreams: { sample: upstreams.sample, lazy } });
  await mixed.ready();
  assert.equal((await mixed.get("/readyz")).text, "ready\n");
});

test("console: false takes the console away, and leaves the client", async (t) => {
  const plain = await serveByName(t, { upstreams, http: { console: false } });
  for (const path of ["/console", "/console/", "/console/main.js", "/console/state.json"])
    assert.equal((await plain.get(path)).status, 404, path);
  assert.equal((await plain.get("/client.js")).status, 200);
});
