// MessagePack and SuperJSON, against the libraries that define them in JavaScript.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { decode, encode, ExtData } from "@msgpack/msgpack";
import { newHttpBatchRpcSession } from "capnweb";
import superjson, { SuperJSON } from "superjson";
import { WebSocketServer } from "ws";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const WIDE = { useBigInt64: true };
const circular = { name: "loop" };
circular.self = circular;

/** What either worker returns for a method of that name. Any other method returns its argument. */
const RESULTS = {
  circular,
  extension: new ExtData(5, Uint8Array.of(1)),
  wide: [2n ** 64n - 1n, -(2n ** 63n)],
  tooWide: 2n ** 64n,
  collections: { set: new Set([1, 2n]), map: new Map([["k", new Date(0)]]), pattern: /a/g, bytes: Buffer.of(1, 2) },
};
/** The argument of the latest call, as the worker's library decoded it. */
let received;

async function worker(reply) {
  const server = http.createServer();
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", (data) => socket.send(reply(data))),
  );
  return `ws://127.0.0.1:${(await listen(thisFile, server)).port}/`;
}

const packedUrl = await worker((data) => {
  const { id, method, params } = decode(new Uint8Array(data));
  [received] = params;
  return encode({ jsonrpc: "2.0", id, result: RESULTS[method] ?? received }, method === "wide" ? WIDE : {});
});
const superUrl = await worker((data) => {
  const { id, p, a } = superjson.parse(data.toString());
  [received] = a;
  return superjson.stringify({ t: "r", id, v: RESULTS[p[0]] ?? received });
});
const superListener = { url: "http://127.0.0.1:0", codec: "superjson", endpoints: { "/kkrpc": "kkrpc" } };
const upstreams = {
  packed: { dialect: "jsonrpc", codec: "msgpack", url: packedUrl },
  rich: { dialect: "kkrpc", codec: "superjson", url: superUrl },
};
const gateway = await serveByName(thisFile, { upstreams });
const superGateway = await serveByName(thisFile, { upstreams, http: superListener });

async function postPacked(path, body) {
  const headers = { "Content-Type": "application/msgpack" };
  const response = await fetch(gateway.url + path, { method: "POST", headers, body });
  assert.equal(response.headers.get("content-type"), "application/msgpack");
  return decode(new Uint8Array(await response.arrayBuffer()));
}

const callPacked = (method, value) =>
  postPacked("/jsonrpc", encode({ jsonrpc: "2.0", id: 1, method, params: [value] }));

async function callSuper(t, path, value, writer = superjson) {
  const socket = await superGateway.webSocket(t, "/kkrpc");
  socket.send(writer.stringify({ t: "q", id: "1", op: "call", p: path, a: [value] }));
  return superjson.parse((await once(socket, "message"))[0].toString());
}

const SHARED_TYPES = {
  bytes: Uint8Array.of(0, 255, 16),
  dates: [new Date(0), new Date(1_700_000_000_123), new Date(-1), new Date(8.64e15)],
  numbers: [0, -1, 0.1, 2 ** 53 - 1, 1e20, 1e300, NaN, -Infinity],
  text: 'é😀\n"\0',
  nested: [{ "a.b": [null, true, { "c\\": new Date(5) }] }],
};

for (const upstream of ["packed", "rich"]) {
  test(`bytes, dates and numbers stay themselves between MessagePack and the ${upstream} worker`, async () => {
    assert.deepEqual((await callPacked(`${upstream}.echo`, SHARED_TYPES)).result, SHARED_TYPES);
    assert.deepEqual(received, SHARED_TYPES);
  });

  test(`they stay themselves between Cap'n Web and the ${upstream} worker`, async () => {
    const echoed = await newHttpBatchRpcSession(`${gateway.url}/capnweb`)[upstream].echo(SHARED_TYPES);
    // Under Node.js the package gives bytes as a Buffer.
    assert.deepEqual(echoed, { ...SHARED_TYPES, bytes: Buffer.from(SHARED_TYPES.bytes) });
    assert.deepEqual(received, SHARED_TYPES);
  });
}

test("every type of SuperJSON crosses between two ends that speak it", async (t) => {
  const value = {
    ...SHARED_TYPES,
    absent: undefined,
    zero: -0,
    big: -(10n ** 30n),
    url: new URL("https://example.com/a?b"),
    pattern: /^a\/b$/giu,
    arrays: [Float32Array.of(0.1, NaN, -0), Int16Array.of(-2), BigUint64Array.of(2n ** 64n - 1n)],
    set: new Set([1n, new Set([new Date(1)])]),
    map: new Map([[new Date(2), new Map([["k", undefined]])]]),
  };
  assert.deepEqual((await callSuper(t, ["rich", "echo"], value)).v, value);
  const { v: error } = await callSuper(t, ["rich", "echo"], new RangeError("far", { cause: 1n }));
  assert.deepEqual([error instanceof Error, error.name, error.message, error.cause], [true, "RangeError", "far", 1n]);
});

test("a repeated object arrives twice, deduplicated or not", async (t) => {
  const shared = { at: new Date(3) };
  const value = { a: [shared, shared], b: shared };
  for (const dedupe of [false, true]) {
    assert.deepEqual((await callSuper(t, ["rich", "echo"], value, new SuperJSON({ dedupe }))).v, value);
  }
});

test("toward plain JSON, typed values take their plain form and wide integers stay exact", async () => {
  assert.deepEqual((await gateway.call("rich.collections", [0])).result, {
    set: [1, "2"],
    map: [["k", "1970-01-01T00:00:00.000Z"]],
    pattern: "/a/g",
    bytes: "AQI=",
  });
  const { text } = await gateway.post("/jsonrpc", { jsonrpc: "2.0", id: 1, method: "packed.wide", params: [0] });
  assert.match(text, /\[18446744073709551615,-9223372036854775808\]/);
});

test("what a codec cannot express fails its own call, in either direction", async () => {
  const { json } = await gateway.post("/jsonrpc", '{"jsonrpc":"2.0","id":1,"method":"packed.echo","params":[1e400]}');
  assert.deepEqual([json.error.code, /1e400/.test(json.error.message)], [-32014, true]);
  const { error } = await callPacked("rich.tooWide", 0);
  assert.deepEqual([error.code, /bigint/.test(error.message)], [-32014, true]);
  assert.match((await gateway.call("rich.circular", [0])).error.message, /circular/);
  assert.match((await gateway.call("packed.extension", [0])).error.message, /extension type 5/);
  assert.equal((await callPacked("packed.echo", "still here")).result, "still here");
});

test("malformed MessagePack is answered in MessagePack", async () => {
  const claimsFourBillionItems = Uint8Array.of(0xdd, 0xff, 0xff, 0xff, 0xff);
  assert.equal((await postPacked("/jsonrpc", claimsFourBillionItems)).error.code, -32700);
  assert.equal((await postPacked("/rpc", new Uint8Array(1000).fill(0x91))).error.code, -32013);
});

test("an oversize line of SuperJSON fails the call that it answers, and no other", async (t) => {
  const config = { upstreams: { kkrpc: { codec: "superjson" } }, limits: { message_size: "64KiB" } };
  const { gateway, workers } = await servePuppets(t, ["kkrpc"], config);
  const ask = async () => [gateway.call("kkrpc.m", []), superjson.parse(await workers.kkrpc.nextText()).id];
  const [small, smallId] = await ask();
  const [large, largeId] = await ask();
  workers.kkrpc.send(superjson.stringify({ t: "r", v: [new Date(0), "x".repeat(100_000)], id: largeId }));
  workers.kkrpc.send(superjson.stringify({ t: "r", id: smallId, v: 1 }));
  assert.deepEqual([(await large).error.code, (await small).result], [-32013, 1]);
});
