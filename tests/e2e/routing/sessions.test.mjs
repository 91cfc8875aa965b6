// Who an upstream belongs to, and what it may call: `session: per-client` and `may_call`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { apiRoutes } from "../support/api.mjs";
import { connectClient, stdioWorker, webSocketServer } from "../support/ends.mjs";
import { serve, serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { isRunning } from "../support/processes.mjs";
import { answer, puppet, servePuppets } from "../support/puppet.mjs";
import { eventually } from "../support/wait.mjs";

const perClient = (entry) => ({ ...entry, session: "per-client" });
const message = (id, method, params) => ({ jsonrpc: "2.0", id, method, params });

const serveOwn = (t, config) =>
  serveByName(t, { upstreams: { own: perClient(stdioWorker("kkrpc")) }, routes: apiRoutes("own"), ...config });

test("each connection has a child of its own, from its first call until it closes", async (t) => {
  const gateway = await serveOwn(t);
  await gateway.ready();
  const [first, second] = [await connectClient(t, gateway, "capnweb"), await connectClient(t, gateway, "xrpc")];
  assert.deepEqual(gateway.descendants(), []);
  const pids = [await first.call("own.pid"), await second.call("own.pid")];
  assert.notEqual(pids[0], pids[1]);
  first.socket.terminate();
  await eventually("its child has ended", () => !isRunning(pids[0]));
  assert.equal(await second.call("own.pid"), pids[1]);
});

test("an HTTP request is a session of its own, which its batch shares", async (t) => {
  const gateway = await serveOwn(t);
  const [first, second] = (await gateway.post("/jsonrpc", [message(1, "own.pid"), message(2, "own.pid")])).json;
  assert.equal(first.result, second.result);
  assert.notEqual((await gateway.call("own.pid")).result, first.result);
  await eventually("no child is left", () => gateway.descendants().length === 0);
});

test("a child that dies fails its pending calls, and a fresh one takes its place", async (t) => {
  const { call } = await connectClient(t, await serveOwn(t), "jsonrpc");
  await call("own.remember", { key: "state" });
  await assert.rejects(call("own.exit", { status: 3 }), { code: -32010 });
  assert.equal(await call("own.recall", { key: "state" }), false);
});

test("past limits.children a call is -32012, until a child has ended", async (t) => {
  const gateway = await serveOwn(t, { limits: { children: 1 } });
  const holder = await connectClient(t, gateway, "kkrpc");
  await holder.call("own.pid");
  const { error } = await gateway.call("own.pid");
  assert.equal(error.code, -32012);
  assert.match(error.message, /children/);
  holder.socket.terminate();
  await eventually("there is room", async () => (await gateway.call("own.pid")).result);
});

test("a url upstream gets a connection per caller", async (t) => {
  const open = new Set();
  const server = webSocketServer("jsonrpc").on("connection", (socket) =>
    open.add(socket.on("close", () => open.delete(socket))),
  );
  const url = `ws://127.0.0.1:${(await listen(t, server)).port}`;
  const gateway = await serveByName(t, { upstreams: { own: perClient({ dialect: "jsonrpc", url }) } });
  const callers = [await connectClient(t, gateway, "kkrpc"), await connectClient(t, gateway, "kkrpc")];
  for (const { call } of callers) await call("own.echo", { value: 1 });
  assert.equal(open.size, 2);
  callers[0].socket.terminate();
  await eventually("its connection has closed", () => open.size === 1);
});

/** A JSON-RPC caller and its own child, both by hand. The child has read the caller's first request. */
async function conversation(t, keys) {
  const child = await puppet(t);
  const gateway = await serve(t, {
    upstreams: {
      own: perClient({ dialect: "jsonrpc", command: child.command, ...keys }),
      shared: stdioWorker("kkrpc"),
    },
    routes: [...apiRoutes("shared"), { match: "*", upstream: "own" }],
  });
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.send(message("mine", "initialize"));
  const worker = await child.started();
  return { gateway, caller, worker, first: await worker.next() };
}

test("between JSON-RPC ends, requests and notifications pass both ways with their ids", async (t) => {
  const { caller, worker, first } = await conversation(t);
  assert.deepEqual(first, JSON.parse(JSON.stringify(message("mine", "initialize"))));
  worker.sendAll(message(undefined, "window/log", { text: "hi" }), message("mine", "roots/list", {}));
  assert.deepEqual(await caller.next(), { jsonrpc: "2.0", method: "window/log", params: { text: "hi" } });
  assert.deepEqual(await answer(caller, { result: ["/"] }), message("mine", "roots/list", {}));
  assert.deepEqual(await worker.next(), { jsonrpc: "2.0", id: "mine", result: ["/"] });
  worker.send({ jsonrpc: "2.0", id: "mine", result: "ready" });
  assert.deepEqual(await caller.next(), { jsonrpc: "2.0", id: "mine", result: "ready" });
});

test("what may_call matches goes to the router, and the rest to the caller", async (t) => {
  const { caller, worker } = await conversation(t, { may_call: ["shared.echo"] });
  assert.equal((await worker.ask(message(1, "shared.echo", ["routed"]))).result, "routed");
  worker.send(message(2, "shared.pid"));
  assert.equal((await caller.next()).method, "shared.pid");
});

test("a shared upstream may call what may_call matches, and nothing else", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], {
    upstreams: { jsonrpc: { may_call: ["sample.math.*"] }, sample: stdioWorker("kkrpc") },
  });
  assert.equal((await workers.jsonrpc.ask(message(1, "sample.math.subtract", [5, 3]))).result, 2);
  const { error } = await workers.jsonrpc.ask(message(2, "sample.remember", ["sneaked"]));
  assert.match(error.message, /may_call/);
  assert.equal((await gateway.call("sample.recall", ["sneaked"])).result, false);
});

test("may_call holds for a Cap'n Web upstream, which has the main interface from the start", async (t) => {
  const { workers } = await servePuppets(t, ["capnweb"], {
    upstreams: { capnweb: { may_call: ["sample.echo"] }, sample: stdioWorker("kkrpc") },
  });
  workers.capnweb.send(["push", ["pipeline", 0, ["sample", "echo"], [1]]]);
  assert.deepEqual(await workers.capnweb.ask(["pull", 1]), ["resolve", 1, 1]);
  workers.capnweb.sendAll(["push", ["pipeline", 0, ["sample"]]], ["push", ["pipeline", 2, ["pid"], []]]);
  assert.equal((await workers.capnweb.ask(["pull", 3]))[0], "reject");
  workers.capnweb.sendAll(...[1, 2, 3].map((id) => ["release", id, 1]));
});
