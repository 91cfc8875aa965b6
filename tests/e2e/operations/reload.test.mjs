// SIGHUP, on one loop and on several.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, launch } from "../support/gateway.mjs";
import { listen, request } from "../support/http.mjs";
import { isRunning } from "../support/processes.mjs";
import { puppet } from "../support/puppet.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { ask, boundUrls, openSocket, socketFile, socketWire } from "../support/sockets.mjs";
import { eventually } from "../support/wait.mjs";

const sample = stdioWorker("kkrpc");
const BASE = { listeners: [{ url: ANY_PORT }], upstreams: { sample }, routes: [{ match: "*", upstream: "sample" }] };

/** `reload(changes)` rewrites the file, sends SIGHUP, and returns what the gateway logged about it. */
async function serveReloadable(scope, config) {
  const file = join(scratchFolder(scope), "rpcgate.yaml");
  const write = (changes) => writeFileSync(file, JSON.stringify({ ...BASE, ...config, ...changes }));
  write();
  const gateway = await launch(scope, ["serve", "-c", file]);
  async function reload(changes) {
    const from = gateway.log.length;
    write(changes);
    gateway.process.kill("SIGHUP");
    await eventually("the reload is over", () =>
      /(reloaded the config|reload failed).*\n/.test(gateway.log.slice(from)),
    );
    return gateway.log.slice(from);
  }
  return { gateway, reload };
}

const callsRunning = (gateway, count) =>
  eventually(`${count} calls run`, async () => (await gateway.gauges()).calls_pending >= count);

for (const threads of [1, 2]) {
  test(`new routes apply to open connections, and an unchanged worker stays (threads: ${threads})`, async (t) => {
    const { gateway, reload } = await serveReloadable(t, { threads });
    const wires = [await gateway.wire(t, "/jsonrpc"), await gateway.wire(t, "/jsonrpc")];
    const results = (method) => Promise.all(wires.map(async (wire) => (await wire.ask(ask(method))).result));
    const pids = await results("pid");
    await reload({ routes: [{ match: "whoami", upstream: "sample", rewrite: "pid" }] });
    assert.deepEqual(await results("whoami"), pids);
    assert.equal((await wires[0].ask(ask("pid"))).error.code, -32601);
  });

  test(`listeners come and go, and go only when their calls are done (threads: ${threads})`, async (t) => {
    const { gateway, reload } = await serveReloadable(t, { threads });
    const file = socketFile(t);
    await reload({
      listeners: [{ url: ANY_PORT }, { url: "http://localhost:0" }, { url: `unix://${file}`, dialect: "jsonrpc" }],
    });
    const [, added] = await boundUrls(gateway, "http", 2);
    const [idle, waiting] = [await socketWire(t, `unix://${file}`), await socketWire(t, `unix://${file}`)];
    waiting.send(ask("waitFor", "key"));
    const posted = request(`${added}/jsonrpc`, { method: "POST", body: ask("waitFor", "other") });
    await callsRunning(gateway, 2);

    assert.match(await reload({}), /no longer listening on unix:/);
    assert.ok(!existsSync(file));
    await assert.rejects(openSocket(t, added.replace("localhost", "127.0.0.1")), { code: "ECONNREFUSED" });
    await eventually("the idle caller is closed", () => idle.socket.closed);
    // Once for each loop, which has a worker of its own.
    for (const key of ["key", "other"])
      for (let loop = 0; loop < threads; loop++) await gateway.call("remember", [key]);
    assert.equal((await waiting.next()).result, "key");
    assert.equal((await posted).json.result, "other");
    await eventually("the other caller is closed", () => waiting.socket.closed);
  });
}

test("a changed worker finishes its calls, and is then stopped", async (t) => {
  const [old, fresh] = [await puppet(t), await puppet(t)];
  const using = ({ command }) => ({ upstreams: { sample: { dialect: "kkrpc", command } } });
  const { gateway, reload } = await serveReloadable(t, using(old));
  const worker = await old.started();
  const [{ pid }] = gateway.descendants();
  const running = gateway.call("m");
  const { id } = await worker.next();
  await reload(using(fresh));
  await fresh.started();
  worker.send({ t: "r", id, v: "finished" });
  assert.equal((await running).result, "finished");
  await eventually("the old worker is gone", () => !isRunning(pid));
});

test("auth, origins, limits and the log format change", async (t) => {
  const { gateway, reload } = await serveReloadable(t);
  const status = async (headers, value = 1) => (await gateway.post("/jsonrpc", ask("echo", value), headers)).status;
  const origin = "https://app.example";
  assert.deepEqual([await status({}), await status({ origin })], [200, 403]);
  const said = await reload({
    listeners: [{ url: ANY_PORT, origins: [origin], auth: { bearer: ["a-token-that-is-long"] } }],
    limits: { message_size: "4KiB" },
    log: { format: "json" },
  });
  assert.match(said, /^\{.*reloaded the config/m);
  gateway.token = "a-token-that-is-long";
  const authorization = `Bearer ${gateway.token}`;
  assert.deepEqual([await status({}), await status({ origin, authorization })], [401, 200]);
  assert.equal(await status({ authorization }, "x".repeat(5000)), 413);
});

test("a bad file, or a port that is taken, changes nothing", async (t) => {
  const { gateway, reload } = await serveReloadable(t);
  assert.match(
    await reload({ routes: [{ match: "*", upstream: "missing" }] }),
    /old config stays.*rpcgate\.yaml:1:.*missing/,
  );

  const file = socketFile(t);
  const { port } = await listen(t, net.createServer());
  const listeners = [{ url: `unix://${file}`, dialect: "xrpc" }, { url: `http://127.0.0.1:${port}` }];
  assert.match(await reload({ listeners }), /old config stays.*Address already in use/);
  assert.ok(!existsSync(file));
  assert.equal((await gateway.call("echo", [1])).result, 1);
});

test("what needs a restart is named", async (t) => {
  const { gateway, reload } = await serveReloadable(t, { threads: 2 });
  assert.match(await reload({ threads: 1 }), /`threads` needs a restart[^]*reloaded/);
  for (let loop = 0; loop < 2; loop++) assert.equal((await gateway.call("echo", [1])).result, 1);
  const onSamePort = { url: gateway.url.replace("http", "tcp"), dialect: "xrpc" };
  assert.match(await reload({ listeners: [onSamePort] }), /needs a restart/);
  assert.match(await reload({ listeners: [{ url: "stdio:", dialect: "xrpc" }] }), /stdio.*needs a restart/);
});

test("a child that calls in stays if it is unchanged, and is stopped if it is removed", async (t) => {
  const child = await puppet(t);
  const listeners = [{ url: ANY_PORT }, { dialect: "jsonrpc", command: child.command }];
  const { reload } = await serveReloadable(t, { listeners, threads: 2 });
  const wire = await child.started();
  await reload({ debug: true });
  assert.equal((await wire.ask(ask("echo", 1))).result, 1);
  const closed = once(wire.link, "close");
  await reload({ listeners: BASE.listeners });
  await closed;
});
