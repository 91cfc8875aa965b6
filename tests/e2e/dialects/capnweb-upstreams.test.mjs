// The capnweb package on both sides: results that cannot be sent, and objects that live for one HTTP batch.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { newHttpBatchRpcSession, newWebSocketRpcSession, nodeHttpBatchRpcResponse, RpcTarget } from "capnweb";
import { WebSocket, WebSocketServer } from "ws";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";

// The package reads the constants of the global class, which Node.js 20 lacks.
globalThis.WebSocket ??= WebSocket;

class Account extends RpcTarget {
  #name;
  constructor(name) {
    super();
    this.#name = name;
  }
  get name() {
    return this.#name;
  }
  ids() {
    return [1, 2];
  }
  double(n) {
    return 2 * n;
  }
}

class Service extends RpcTarget {
  login(name) {
    return new Account(name);
  }
  accounts() {
    return [new Account("ada"), new Account("bob")];
  }
  names() {
    return ["ada", "bob"];
  }
  row() {
    return { id: 7, index: new Map() };
  }
  echo(value) {
    return value;
  }
}

const server = http.createServer((request, response) => nodeHttpBatchRpcResponse(request, response, new Service()));
new WebSocketServer({ server }).on("connection", (socket) => newWebSocketRpcSession(socket, new Service()));
const address = `127.0.0.1:${(await listen(thisFile, server)).port}`;
const gateway = await serveByName(thisFile, {
  upstreams: { h: { dialect: "capnweb", url: `http://${address}` }, w: { dialect: "capnweb", url: `ws://${address}` } },
});
const batch = () => newHttpBatchRpcSession(`${gateway.url}/capnweb`);

test("a batch reads a property of an HTTP upstream's object, and calls it afterwards", async () => {
  const account = batch().h.login("ada");
  assert.deepEqual(await Promise.all([account.name, account.double(4)]), ["ada", 8]);
  await gateway.holdsNothing();
});

test("a batch maps over an HTTP upstream's objects, and with them", async () => {
  const api = batch();
  const account = api.h.login("ada");
  const results = await Promise.all([
    api.h.accounts().map((each) => ({ name: each.name, four: each.double(2) })),
    account.ids().map((id) => account.double(id)),
    api.h.names().map((name) => api.h.login(name).name),
  ]);
  const named = ["ada", "bob"].map((name) => ({ name, four: 4 }));
  assert.deepEqual(results, [named, [2, 4], ["ada", "bob"]]);
  await gateway.holdsNothing();
});

test("a map that mentions the caller's context is not left to the upstream", async () => {
  const mapped = batch().h.accounts().map((each) => each.double({ _ctx: "forged" }));
  await assert.rejects(async () => await mapped, /needs a lasting connection/);
  await gateway.holdsNothing();
});

test("a result that cannot be sent still has properties", async (t) => {
  assert.deepEqual(await Promise.all([batch().h.row().id, batch().w.row().id]), [7, 7]);
  const api = newWebSocketRpcSession(await gateway.webSocket(t, "/capnweb"));
  await assert.rejects(async () => await api.w.row(), /Cannot serialize/);
  const row = api.w.row();
  await api.w.names();
  assert.equal(await row.id, 7);
  row[Symbol.dispose]();
  await gateway.holdsNothing();
});

test("a Request keeps its options", async () => {
  for (const init of [
    { referrer: "https://example.com/from", keepalive: true, mode: "no-cors" },
    { cache: "only-if-cached", mode: "same-origin" },
  ]) {
    const echoed = await batch().w.echo(new Request("https://example.com/", init));
    assert.deepEqual(Object.fromEntries(Object.keys(init).map((name) => [name, echoed[name]])), init);
  }
  await gateway.holdsNothing();
});
