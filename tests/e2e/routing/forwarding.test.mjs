// What goes on to an upstream beside a call: the caller's headers, its trace context, and the rest of its batch.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { WebSocketServer } from "ws";
import { BINARY } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";

const PARENT = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
const call = (id, method) => ({ jsonrpc: "2.0", id, method, params: { n: id } });

/** Answers each call with what came beside it, in reverse order, and leaves out the method `skip`. */
function reply(message, { headers, url }) {
  const size = Array.isArray(message) ? message.length : "alone";
  const one = ({ id, params }) => ({ jsonrpc: "2.0", id, result: { headers, url, size, n: params.n } });
  if (size === "alone") return JSON.stringify(one(message));
  const answered = message.filter(({ id, method }) => id !== undefined && method !== "skip");
  return answered.length > 0 ? JSON.stringify(answered.map(one).reverse()) : "";
}

const server = http.createServer(async (request, response) => {
  const message = await json(request);
  response.setHeader("set-cookie", [`seen=${request.headers["x-user"]}`, "b=2; Path=/"]);
  response.statusCode = message[0]?.method === "refuse" ? 400 : 200;
  response.end(response.statusCode === 200 ? reply(message, request) : "");
  server.emit("message", message);
});
new WebSocketServer({ server }).on("connection", (socket, request) => {
  socket.on("error", () => {}).on("message", (data) => socket.send(reply(JSON.parse(data), request)));
});
const address = `127.0.0.1:${(await listen(thisFile, server)).port}/api`;
const web = { dialect: "jsonrpc", url: `http://${address}` };
const socket = { dialect: "jsonrpc", url: `ws://${address}` };
const forward_headers = ["X-User", "Cookie", "x-key"];
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc"], {
  upstreams: {
    kkrpc: { forward_headers },
    jsonrpc: { forward_headers, context: true },
    plain: web,
    web: { ...web, forward_headers, headers: { "X-Key": "own" }, batch: true },
    named: { ...web, forward_headers: ["x-user"] },
    xrpc: { ...web, dialect: "xrpc", batch: true },
    own: { ...socket, forward_headers, session: "per-client" },
    shared: { ...socket, forward_headers, batch: true },
  },
});
await gateway.ready();

test("an HTTP upstream gets the listed headers, and its cookies come back", async () => {
  const sent = { "x-user": ["ada", "bo"], cookie: "a=1", "x-key": "forged", "x-other": "1" };
  const response = await gateway.post("/jsonrpc", call(1, "web.x"), sent);
  const { headers } = response.json.result;
  assert.deepEqual(Object.keys(sent).map((name) => headers[name]), ["ada,bo", "a=1", "own", undefined]);
  assert.deepEqual(response.headers["set-cookie"], ["seen=ada,bo", "b=2; Path=/"]);
});

test("no cookie crosses either way unless it is listed", async () => {
  for (const method of ["plain.x", "named.x"]) {
    const response = await gateway.post("/jsonrpc", call(1, method), { cookie: "a=1" });
    assert.deepEqual([response.json.result.headers.cookie, response.headers["set-cookie"]], [undefined, undefined]);
  }
});

test("the headers of an upgrade reach HTTP and the caller's own connection, but no shared one", async (t) => {
  const wire = await gateway.wire(t, "/jsonrpc", { headers: { "x-user": "ada" } });
  for (const [method, user] of Object.entries({ "web.x": "ada", "own.x": "ada", "shared.x": undefined })) {
    wire.send(call(1, method));
    assert.equal((await wire.next()).result.headers["x-user"], user, method);
  }
});

test("headers and the trace replace their namesakes in a kkrpc caller's meta", async () => {
  const meta = { "x-user": "forged", Cookie: "forged", tracestate: "old=1", kept: 1 };
  const headers = { "x-user": "ada", traceparent: PARENT, tracestate: "a=1" };
  const posted = gateway.post("/kkrpc", { t: "q", id: "1", op: "call", p: ["kkrpc", "x"], a: [], meta }, headers);
  assert.deepEqual((await answer(workers.kkrpc, { v: 1 })).meta, { kept: 1, ...headers });
  await posted;
});

test("_req has the headers and the trace", async () => {
  const posted = gateway.post("/jsonrpc", call(1, "jsonrpc.x"), { "X-USER": "ada", traceparent: PARENT, tracestate: "a=1" });
  const { _req } = (await answer(workers.jsonrpc, { result: 1 })).params;
  assert.deepEqual([_req.headers, _req.traceparent, _req.tracestate], [{ "x-user": "ada" }, PARENT, "a=1"]);
  await posted;
});

test("tracestate reaches an HTTP upstream with its parent, and never alone", async () => {
  const seen = async (traceparent) => {
    const response = await gateway.post("/jsonrpc", call(1, "plain.x"), { traceparent, tracestate: ["a=1", "b=2"] });
    return [response.json.result.headers.traceparent, response.json.result.headers.tracestate];
  };
  assert.deepEqual(await seen(`cc${PARENT.slice(2)}-more`), [PARENT, "a=1,b=2"]);
  assert.deepEqual(await seen("broken"), [undefined, undefined]);
});

for (const [name, size] of Object.entries({ web: 3, xrpc: 3, shared: 3, plain: "alone" })) {
  test(`a batch reaches the upstream ${name} as ${size === 3 ? "one batch" : "single calls"}`, async (t) => {
    const batch = [1, 2, 3].map((id) => call(id, `${name}.x`));
    const wire = await gateway.wire(t, "/jsonrpc");
    wire.send(batch);
    for (const answers of [await wire.next(), (await gateway.post("/jsonrpc", batch)).json]) {
      assert.deepEqual(
        answers.map(({ id, result }) => [id, result.n, result.size, result.url]),
        [1, 2, 3].map((id) => [id, id, size, "/api"]),
      );
    }
    assert.equal((await gateway.call(`${name}.x`, {})).result.size, "alone");
  });
}

test("batches that come at once keep their own callers' headers and cookies", async () => {
  const batch = [call(1, "web.x"), call(2, "plain.x"), call(3, "web.x")];
  const check = async (user) => {
    const { json: answers, headers } = await gateway.post("/jsonrpc", batch, { "x-user": user });
    const seen = answers.map(({ result }) => [result.size, result.headers["x-user"]]);
    assert.deepEqual(seen, [[2, user], ["alone", undefined], [2, user]]);
    assert.equal(headers["set-cookie"][0], `seen=${user}`);
  };
  await Promise.all([..."abcdefgh"].map(check));
});

test("a batch's gap fails one call, and its refusal fails them all", async () => {
  const codes = async (...methods) => {
    const { json: answers } = await gateway.post("/jsonrpc", methods.map((method, id) => call(id, `web.${method}`)));
    return answers.map(({ error }) => error?.code);
  };
  assert.deepEqual(await codes("x", "skip"), [undefined, -32015]);
  assert.deepEqual(await codes("refuse", "x"), [-32015, -32015]);
  await gateway.holdsNothing();
});

test("notifications travel in their batch", async () => {
  const arrived = once(server, "message");
  assert.equal((await gateway.post("/jsonrpc", [call(undefined, "web.a"), call(undefined, "web.b")])).status, 204);
  assert.deepEqual((await arrived)[0], JSON.parse(JSON.stringify([call(undefined, "a"), call(undefined, "b")])));
  await gateway.holdsNothing();
});

test("what cannot be passed on is refused at load", (t) => {
  const file = join(scratchFolder(t), "rpcgate.yaml");
  for (const [keys, cause] of [
    [{ forward_headers: ["Transfer-Encoding"] }, /Transfer-Encoding.*cannot be passed on/],
    [{ forward_headers: ["x-*"] }, /list each name in full/],
    [{ dialect: "kkrpc", batch: true }, /applies only to jsonrpc/],
  ]) {
    writeFileSync(file, JSON.stringify({ upstreams: { u: { ...web, ...keys } }, routes: [{ match: "*", upstream: "u" }] }));
    const { status, stderr } = spawnSync(BINARY, ["check", "-c", file], { encoding: "utf8" });
    assert.equal(status, 2);
    assert.match(stderr, cause);
  }
});
