// kkrpc before 1.0, on the real package as caller and as worker.
import assert from "node:assert/strict";
import http from "node:http";
import { text as readText } from "node:stream/consumers";
import { test } from "node:test";
import { HTTPClientIO, HTTPServerIO, RPCChannel, WebSocketServerIO } from "kkrpc";
import { WebSocketServer } from "ws";
import { apiRoutes } from "../support/api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { request } from "../peers/kkrpc.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { program } from "../support/processes.mjs";
import { VALUES } from "../support/scenarios.mjs";
import { thisFile } from "../support/scope.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const dialects = Object.keys(DIALECTS);
const upstreams = {
  ...Object.fromEntries(dialects.map((dialect) => [dialect, withFeatures(stdioWorker(dialect))])),
  superjson: { dialect: "kkrpc-0", command: program("kkrpc-0.mjs", "superjson") },
  json: { dialect: "kkrpc-0", command: program("kkrpc-0.mjs", "json"), codec: "json" },
};
const gateway = await serveByName(thisFile, {
  http: {
    endpoints: { "/old": "kkrpc-0", ...Object.fromEntries(dialects.map((name) => [DIALECTS[name].PATH, name])) },
  },
  upstreams,
  routes: Object.keys(upstreams).flatMap(apiRoutes),
});

/** The package's adapter for a socket that is already open. */
const oldClient = async (t, version = "superjson") =>
  new RPCChannel(new WebSocketServerIO(await gateway.webSocket(t, "/old")), { serialization: { version } }).getAPI();

async function checkCalls(call) {
  assert.equal(await call("math.subtract", { minuend: 5, subtrahend: 3 }), 2);
  for (const value of VALUES) assert.deepEqual(await call("echo", { value }), value);
  assert.equal((await call("nothing")) ?? null, null);
  await assert.rejects(call("refuse", { message: "out of stock" }), { message: /out of stock/ });
}

const callsOn =
  (api) =>
  (method, args = {}) =>
    method.split(".").reduce((part, name) => part[name], api)(...Object.values(args));

for (const version of ["superjson", "json"]) {
  for (const dialect of dialects) {
    test(`a ${dialect} caller calls a kkrpc-0 worker that writes ${version}`, async (t) => {
      const { call } = await connectClient(t, gateway, dialect);
      await inTime(
        "the calls",
        checkCalls((method, args) => call(`${version}.${method}`, args)),
      );
      for (const method of ["absent", "no.such"]) await assert.rejects(call(`${version}.${method}`), { code: -32601 });
    });

    test(`a kkrpc-0 caller that writes ${version} calls a ${dialect} worker`, async (t) => {
      await inTime("the calls", checkCalls(callsOn((await oldClient(t, version))[dialect])));
    });
  }
}

test("a kkrpc-0 caller calls over HTTP", async () => {
  const api = new RPCChannel(new HTTPClientIO({ url: `${gateway.url}/old` })).getAPI();
  await inTime("the calls", checkCalls(callsOn(api.jsonrpc)));
});

test("a kkrpc-0 worker is called over HTTP and over WebSocket", async (t) => {
  const expose = { echo: (value) => value };
  const overHttp = new HTTPServerIO();
  new RPCChannel(overHttp, { expose });
  const server = http.createServer(async (request, response) =>
    response.end(await overHttp.handleRequest(await readText(request))),
  );
  new WebSocketServer({ server }).on(
    "connection",
    (socket) => new RPCChannel(new WebSocketServerIO(socket), { expose }),
  );
  const { port } = await listen(t, server);
  const entry = (scheme) => ({ dialect: "kkrpc-0", url: `${scheme}://127.0.0.1:${port}` });
  const via = await serveByName(t, { upstreams: { http: entry("http"), ws: entry("ws") } });
  for (const name of ["http", "ws"]) assert.equal((await via.call(`${name}.echo`, ["ñ"])).result, "ñ");
});

test("dates, bigints and bytes cross to and from Cap'n Web as themselves", async (t) => {
  const value = { at: new Date(5), big: 10n ** 20n, no: undefined, infinite: Infinity };
  const { api } = await connectClient(t, gateway, "capnweb");
  for (const worker of [api.superjson, (await oldClient(t)).capnweb]) {
    assert.deepEqual({ ...(await inTime("the value", worker.echo(value))) }, value);
    assert.deepEqual([...(await worker.echo(Uint8Array.of(1, 255)))], [1, 255]);
  }
});

test("callbacks cross in both directions, and one function may be passed again", async (t) => {
  const [{ api }, old] = [await connectClient(t, gateway, "capnweb"), await oldClient(t)];
  for (const worker of [api.superjson, old.capnweb, old.kkrpc, old.superjson]) {
    const steps = [];
    const onStep = (...args) => void steps.push(args);
    for (const count of [2, 1]) assert.equal(await inTime("the result", worker.progress(count, onStep)), "done");
    await eventually("each step has come", () => steps.length === 3);
    assert.deepEqual(steps, [
      [1, { of: 2 }],
      [2, { of: 2 }],
      [1, { of: 1 }],
    ]);
  }
});

test("data that looks like a callback is -32014, as are streams", async (t) => {
  assert.equal((await gateway.call("superjson.echo", ["__callback__x"])).error.code, -32014);
  const { api } = await connectClient(t, gateway, "capnweb");
  await assert.rejects(async () => api.superjson.echo(new ReadableStream()), { code: -32014 });
});

test("a frame of kkrpc 2.x gets a message that says so", async () => {
  assert.match((await gateway.post("/old", request("1", "kkrpc.echo"))).text, /kkrpc (1|2)|dialect: kkrpc|1\.0/);
});
