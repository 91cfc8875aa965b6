// Several `urls` for one upstream, retries, and `headers`.
import assert from "node:assert/strict";
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { test } from "node:test";
import { WebSocketServer } from "ws";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { answer, puppet } from "../support/puppet.mjs";
import { range } from "../support/streams.mjs";
import { eventually } from "../support/wait.mjs";

/**
 * A JSON-RPC server for HTTP and WebSocket that answers with its name and records what it is sent. It never answers
 * "hang", and drops the connection on "crash" while `fleet.crashes` lasts.
 */
async function replica(t, fleet, name, port) {
  function handle({ id, method }, { headers, socket }, reply) {
    fleet.seen.push({ name, method, headers });
    if (method === "crash" && fleet.crashes-- > 0) socket.destroy();
    else if (method === "refuse") reply(JSON.stringify({ jsonrpc: "2.0", id, error: { code: 1, message: "no" } }));
    else if (method !== "hang") reply(JSON.stringify({ jsonrpc: "2.0", id, result: name }));
  }
  const server = http.createServer(async (request, response) =>
    handle(await readJson(request), request, (text) => response.end(text)),
  );
  new WebSocketServer({ server }).on("connection", (socket, request) =>
    socket.on("message", (data) => handle(JSON.parse(data), request, (text) => socket.send(text))),
  );
  return listen(t, server, port);
}

const ROUTES = [
  { match: "safe.*", upstream: "pool", rewrite: "*", idempotent: true },
  { match: "*", upstream: "pool" },
];

for (const scheme of ["http", "ws"]) {
  async function start(t, keys, options) {
    const fleet = {
      seen: [],
      crashes: 0,
      timesSent: (method) => fleet.seen.filter((call) => call.method === method).length,
    };
    const replicas = [await replica(t, fleet, "a"), await replica(t, fleet, "b")];
    const urls = replicas.map(({ port }) => `${scheme}://127.0.0.1:${port}`);
    const gateway = await serve(
      t,
      { upstreams: { pool: { dialect: "jsonrpc", urls, ...keys } }, routes: ROUTES },
      options,
    );
    const names = new Set();
    await eventually("both replicas serve", async () => {
      for (const { result } of await Promise.all(range(4).map(() => gateway.call("name")))) names.add(result);
      return names.has("a") && names.has("b");
    });
    return { fleet, replicas, gateway };
  }

  test(`${scheme}: a call goes to the least busy url`, async (t) => {
    const { fleet, gateway } = await start(t);
    (await gateway.wire(t, "/jsonrpc")).send({ jsonrpc: "2.0", id: 1, method: "hang" });
    const { name: busy } = await eventually("it hangs", () => fleet.seen.find(({ method }) => method === "hang"));
    for (let round = 0; round < 5; round++) assert.notEqual((await gateway.call("name")).result, busy);
  });

  test(`${scheme}: a url that fails is set aside, and is used again once it is back`, async (t) => {
    const { fleet, replicas, gateway } = await start(t);
    await replicas[0].stop();
    // Until the gateway has seen the old connections close, only a call that may be repeated is safe.
    for (const { result } of await Promise.all(range(4).map(() => gateway.call("safe.name"))))
      assert.equal(result, "b");
    for (const { result } of await Promise.all(range(8).map(() => gateway.call("name")))) assert.equal(result, "b");
    assert.equal((await gateway.get("/readyz")).status, 200);
    await replica(t, fleet, "back", replicas[0].port);
    await eventually("it serves again", async () =>
      (await Promise.all(range(4).map(() => gateway.call("name")))).some(({ result }) => result === "back"),
    );
  });

  test(`${scheme}: a call that may have run is not sent again`, async (t) => {
    const { fleet, gateway } = await start(t);
    fleet.crashes = 1;
    assert.equal((await gateway.call("crash")).error.code, -32010);
    assert.equal(fleet.timesSent("crash"), 1);
  });

  test(`${scheme}: an idempotent call is sent again elsewhere, but not after a fault of the upstream's own`, async (t) => {
    const { fleet, gateway } = await start(t);
    fleet.crashes = 1;
    const { result } = await gateway.call("safe.crash");
    const [first, second] = fleet.seen.filter(({ method }) => method === "crash").map(({ name }) => name);
    assert.deepEqual([result, first === second], [second, false]);
    assert.equal((await gateway.call("safe.refuse")).error.code, 1);
    assert.equal(fleet.timesSent("refuse"), 1);
  });

  test(`${scheme}: an idempotent call that kills every replica is given up`, async (t) => {
    const { fleet, gateway } = await start(t);
    fleet.crashes = Infinity;
    assert.equal((await gateway.call("safe.crash")).error.code, -32010);
    assert.ok(fleet.timesSent("crash") <= 4, `it was sent ${fleet.timesSent("crash")} times`);
  });

  test(`${scheme}: an upstream gets its headers, and none of the caller's`, async (t) => {
    const { fleet, gateway } = await start(
      t,
      { headers: { Authorization: "Bearer ${KEY}" } },
      { env: { KEY: "s3cret" } },
    );
    await gateway.post("/rpc/name", {}, { Authorization: "Bearer theirs", Cookie: "theirs" });
    const { authorization, cookie } = fleet.seen.at(-1).headers;
    assert.deepEqual([authorization, cookie], ["Bearer s3cret", undefined]);
    assert.doesNotMatch(gateway.log, /s3cret/);
  });
}

test("an idempotent call whose child dies goes to another instance", async (t) => {
  const child = await puppet(t);
  const gateway = await serve(t, {
    upstreams: { pool: { dialect: "jsonrpc", command: child.command, instances: 2 } },
    routes: ROUTES,
  });
  const workers = [await child.started(), await child.started()];
  const response = gateway.call("safe.m", [1]);
  const chosen = await Promise.race(
    workers.map((worker) => new Promise((resolve) => worker.link.once("message", () => resolve(worker)))),
  );
  chosen.socket.destroy();
  const { method, params } = await answer(
    workers.find((worker) => worker !== chosen),
    { result: "second try" },
  );
  assert.deepEqual([method, params, (await response).result], ["m", [1], "second try"]);
});
