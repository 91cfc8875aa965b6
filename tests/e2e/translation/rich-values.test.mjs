// Values that JSON lacks, from the real capnweb package: kept where both ends have them, converted where not.
import assert from "node:assert/strict";
import { test } from "node:test";
import { apiRoutes, createApi, streamRoutes } from "../support/api.mjs";
import { connectClient, stdioWorker, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";
import { collect, range, streamOf } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const PLAIN = ["xrpc", "jsonrpc", "kkrpc", "xidl"];
const sink = { received: [] };
const api = {
  ...createApi(),
  make: (name) => ({ value: VALUES[name].value }),
  blob: () => new Blob(["hi"], { type: "text/plain" }),
  response: () => new Response("hi", { status: 201, headers: { "x-kind": "greeting" } }),
  async fetch(request) {
    const seen = `${request.method} ${request.url} ${request.headers.get("x-one")}`;
    return new Response(await request.arrayBuffer(), { status: 206, headers: { "x-seen": seen } });
  },
  sink: () =>
    new WritableStream({
      write: (chunk) => void sink.received.push(chunk),
      close: () => void (sink.end = "closed"),
      abort: () => void (sink.end = "aborted"),
    }),
};
const gateway = await serveByName(thisFile, {
  upstreams: {
    ...Object.fromEntries(PLAIN.map((dialect) => [dialect, stdioWorker(dialect)])),
    capnweb: await WORKERS.ws(thisFile, "capnweb", api),
  },
  routes: [...PLAIN.flatMap(apiRoutes), ...streamRoutes("capnweb")],
});

const VALUES = {
  "a date": { value: new Date(1749342170815), plain: "2025-06-08T00:22:50.815Z" },
  "a date before 1970": { value: new Date(-1), plain: "1969-12-31T23:59:59.999Z" },
  "a bigint": { value: -(10n ** 30n), plain: `-1${"0".repeat(30)}` },
  "one byte": { value: new Uint8Array([255]), plain: "/w==" },
  "no bytes": { value: new Uint8Array(), plain: "" },
  "a typed array": { value: new Float32Array([1]), plain: "AACAPw==" },
  NaN: { value: NaN, plain: "NaN" },
  "the infinities": { value: [Infinity, -Infinity], plain: ["Infinity", "-Infinity"] },
  "a URL": { value: new URL("https://example.com/a?b"), plain: "https://example.com/a?b" },
  "an error": { value: new TypeError("as a value"), plain: { name: "TypeError", message: "as a value" } },
  undefined: { value: [undefined, { gone: undefined }], plain: [null, {}] },
};

/** In Node the capnweb package gives bytes as a Buffer. */
const comparable = (value) => (Buffer.isBuffer(value) ? new Uint8Array(value) : value);

for (const [name, { value, plain }] of Object.entries(VALUES)) {
  test(`${name} stays itself between Cap'n Web ends, and has a plain form toward the others`, async (t) => {
    const { api, call } = await connectClient(t, gateway, "capnweb");
    assert.deepEqual(comparable((await api.capnweb.echo({ value })).value), value);
    assert.deepEqual(comparable((await collect(call("capnweb.mirror", [streamOf([{ value }])])))[0].value), value);
    for (const dialect of PLAIN) assert.deepEqual(await api[dialect].echo({ value }), { value: plain }, dialect);
    assert.deepEqual((await gateway.call("capnweb.make", [name])).result, { value: plain });
  });
}

const LARGE = new Uint8Array(range(300_000));

test("a Blob keeps its type and bytes", async (t) => {
  const { api } = await connectClient(t, gateway, "capnweb");
  const blob = await inTime("the blob", api.capnweb.echo(new Blob([LARGE], { type: "image/png" })));
  assert.equal(blob.type, "image/png");
  assert.ok(Buffer.from(await blob.arrayBuffer()).equals(LARGE));
});

test("Headers, a Request and a Response keep their parts and bodies", async (t) => {
  const { api } = await connectClient(t, gateway, "capnweb");
  const headers = { "x-one": "1" };
  assert.equal((await api.capnweb.echo(new Headers(headers))).get("x-one"), "1");

  const request = new Request("https://example.com/", { method: "PUT", headers, body: LARGE });
  const response = await inTime("the response", api.capnweb.fetch(request));
  assert.deepEqual([response.status, response.headers.get("x-seen")], [206, "PUT https://example.com/ 1"]);
  assert.ok(Buffer.from(await inTime("the body", response.arrayBuffer())).equals(LARGE));
});

test("toward plain JSON, a Blob and a Response are objects that hold their bodies", async (t) => {
  const { api } = await connectClient(t, gateway, "capnweb");
  const fromUpstream = async (method) => JSON.stringify(await gateway.call(`capnweb.${method}`));
  assert.match(await fromUpstream("blob"), /"result".*text\/plain.*"aGk="/);
  assert.match(await fromUpstream("response"), /"result"(?=.*201)(?=.*greeting).*"aGk="/);
  assert.match(JSON.stringify(await api.jsonrpc.echo(new Blob(["hi"], { type: "text/plain" }))), /text\/plain.*"aGk="/);
});

test("a WritableStream takes items in order, and tells a close from a lost caller", async (t) => {
  const { api, socket } = await connectClient(t, gateway, "capnweb");
  const writer = (await api.capnweb.sink()).getWriter();
  await inTime("the writes", Promise.all([...range(100).map((item) => writer.write(item)), writer.close()]));
  assert.deepEqual(sink, { received: range(100), end: "closed" });

  await api.capnweb.sink();
  socket.terminate();
  await eventually("the sink is aborted", () => sink.end === "aborted");
});

test("a WritableStream is -32014 toward JSON-RPC", async () => {
  assert.equal((await gateway.call("capnweb.sink")).error.code, -32014);
});
