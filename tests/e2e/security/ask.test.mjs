// `access: {ask: METHOD}`: the test plays both the worker that is asked and the one that is guarded.
import assert from "node:assert/strict";
import { test } from "node:test";
import { headers, serveBank } from "../support/bank.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { streamOf } from "../support/streams.mjs";
import { bearer, JWT_SECRET, sign } from "../support/tokens.mjs";
import { eventually } from "../support/wait.mjs";

const access = { ask: "may" };
const request = (id, method, params) => ({ jsonrpc: "2.0", id, method, params });
const reply = ({ id }, result) => ({ jsonrpc: "2.0", id, result });

async function serveGuarded(scope, { may, routes = [], upstreams, ...config } = {}) {
  const { gateway, workers } = await servePuppets(scope, ["jsonrpc", "xrpc"], {
    upstreams: { xrpc: { context: true }, ...upstreams },
    routes: [
      { match: "read", upstream: "jsonrpc", access },
      { match: "may", upstream: "xrpc", access: "upstreams", ...may },
      ...routes,
    ],
    ...config,
  });
  return { gateway, judge: workers.xrpc, worker: workers.jsonrpc };
}

test("the question has the call's params and the caller's context, and only true admits", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t, { http: { auth: { jwt: { secret: JWT_SECRET } } } });
  const caller = await gateway.wire(t, "/jsonrpc", { headers: bearer(await sign({ sub: "ada" })) });
  const refusals = [false, "true", 1, null, [true], { ok: true }].map((result) => ({ result }));
  for (const verdict of [...refusals, { error: { code: 1, message: "private" } }]) {
    caller.send(request(1, "read", { id: "refused" }));
    await answer(judge, verdict);
    const { error } = await caller.next();
    assert.deepEqual([error.code, error.message], [-32017, "this caller may not use 'read'"]);
  }
  caller.send(request(2, "read", { id: 7, _ctx: { auth: { sub: "root" } } }));
  const { params } = await answer(judge, { result: true });
  assert.deepEqual([params.id, params._ctx.auth.sub], [7, "ada"]);
  assert.equal((await answer(worker, { result: "text" })).params.id, 7);
  assert.equal((await caller.next()).result, "text");
});

test("an asked route that lists some of the params gets those by name", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t, {
    may: { params: ["id", "_ctx"] },
    routes: [{ match: "edit", upstream: "jsonrpc", params: ["text", "id"], access }],
  });
  for (const given of [["hello", 7], { id: 7, text: "hello" }]) {
    const result = gateway.call("edit", given);
    const { params } = await answer(judge, { result: true });
    assert.deepEqual([params.id, params.text], [7, undefined]);
    assert.deepEqual((await answer(worker, { result: 1 })).params, given);
    assert.equal((await result).result, 1);
  }
});

test("a call on a reference that a get gave is asked about too", async (t) => {
  const { gateway } = await serveBank(t, "capnweb", {
    routes: [{ match: "vault.wipe", access: { ask: "isFive" } }, { match: "*" }],
  });
  const vault = await (await connectClient(t, gateway, "capnweb", { headers })).api.vault;
  await assert.rejects(async () => vault.wipe(4), { code: -32017 });
  assert.equal(await vault.wipe(5), 1);
});

test("a call that waits through a reload still reaches its upstream", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t);
  const result = gateway.call("read", {});
  const question = await judge.next();
  gateway.process.kill("SIGHUP");
  await gateway.logs(/reloaded the config/);
  judge.send(reply(question, true));
  await answer(worker, { result: 1 });
  assert.equal((await result).result, 1);
});

test("a question that times out refuses", async (t) => {
  const { gateway } = await serveGuarded(t, { may: { timeout: "50ms" } });
  assert.equal((await gateway.post("/rpc/read", {})).status, 403);
});

test("calls keep their order whatever the order of the answers, and other callers go on", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t);
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.sendAll(...["read", "jsonrpc.plain", "read", "read"].map((method, n) => request(n, method, { n })));
  const questions = [await judge.next(), await judge.next(), await judge.next()];
  const bystander = gateway.call("jsonrpc.other");
  assert.equal((await answer(worker, { result: 1 })).method, "other");
  await bystander;
  judge.sendAll(reply(questions[2], true), reply(questions[1], false), reply(questions[0], true));
  for (const n of [0, 1, 3]) assert.equal((await answer(worker, { result: n })).params.n, n);
});

test("a waiting call can be cancelled, and ends with its caller", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t);
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.sendAll(request(1, "read", {}), request(2, "jsonrpc.plain"));
  await judge.next();
  caller.send(request(undefined, "$/cancelRequest", { id: 1 }));
  assert.equal((await answer(worker, { result: 1 })).method, "plain");
  caller.send(request(3, "read", {}));
  await judge.nextWhere(({ method }) => method === "may");
  caller.socket.close();
  await gateway.holdsNothing();
});

test("waiting calls count toward calls_per_connection", async (t) => {
  const { gateway, judge } = await serveGuarded(t, { limits: { calls_per_connection: 2 } });
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.sendAll(...[0, 1, 2].map((n) => request(n, "read", { n })));
  const questions = [await judge.next(), await judge.next()];
  await eventually("the gateway has all three", async () => (await gateway.gauges()).calls_pending === 3);
  const bystander = gateway.call("xrpc.other");
  assert.equal((await answer(judge, { result: 1 })).method, "other");
  await bystander;
  judge.sendAll(...questions.map((question) => reply(question, false)));
  assert.equal((await answer(judge, { result: false })).params.n, 2);
});

test("a notification over HTTP waits for its answer", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t);
  for (const result of [false, true]) {
    const posted = gateway.post("/jsonrpc", request(undefined, "read", { result }));
    await answer(judge, { result });
    assert.equal((await posted).status, 204);
  }
  assert.deepEqual(await worker.next(), { jsonrpc: "2.0", method: "read", params: { result: true } });
});

test("an asked route may ask in its turn", async (t) => {
  const { gateway, judge, worker } = await serveGuarded(t, { may: { upstream: "jsonrpc", access: { ask: "xrpc.first" } } });
  const result = gateway.call("read", {});
  assert.equal((await answer(judge, { result: true })).method, "first");
  for (const method of ["may", "read"]) assert.equal((await answer(worker, { result: true })).method, method);
  assert.equal((await result).result, true);
});

test("streams and callbacks are left out of the question, and reach the method", async (t) => {
  const { gateway, judge } = await serveGuarded(t, {
    upstreams: { k: withFeatures(stdioWorker("kkrpc")) },
    routes: ["invoke", "gather"].map((match) => ({ match, upstream: "k", access })),
    may: { params: ["first", "second"] },
  });
  const { call } = await connectClient(t, gateway, "kkrpc");
  for (const [method, params, expected] of [["invoke", [(n) => n + 1, 1], 2], ["gather", [streamOf([1, 2])], [1, 2]]]) {
    const result = call(method, params);
    assert.equal((await answer(judge, { result: true })).params.first, null);
    assert.deepEqual(await result, expected);
  }
});
