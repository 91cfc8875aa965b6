// SIGUSR2, reloads that change a worker, and the health of instances.
import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { DIALECTS } from "../peers/index.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, launch, serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const BROKEN = "echo bad build >&2; exit 3";

/** A shell worker, which starts quickly on a busy machine. It reads nothing until the file `gate` exists. */
const build = (version, gate = "/") => `until [ -e ${gate} ]; do sleep 0.05; done
exec sed -u -E 's/.*"id":("?[^,}]*).*/{"jsonrpc":"2.0","id":\\1,"result":${version}}/'`;

function script(scope, text) {
  const path = join(scratchFolder(scope), "worker.sh");
  writeFileSync(path, text);
  const upstream = { dialect: "jsonrpc", command: ["sh", path], probe: "version", timeout: "3s" };
  return { upstream, write: (next) => writeFileSync(path, next) };
}

const metrics = async (gateway) => (await gateway.get("/metrics")).text;
const counts = (gateway, line) => eventually(line, async () => (await metrics(gateway)).includes(`${line}\n`));
const readiness = (gateway, status) =>
  eventually(`/readyz is ${status}`, async () => (await gateway.get("/readyz")).status === status);

for (const threads of [1, 2]) {
  test(`SIGUSR2 switches when the new code is ready, and each upstream on its own (threads: ${threads})`, async (t) => {
    const [good, bad] = [script(t, build(1)), script(t, build(1))];
    const upstreams = { good: { ...good.upstream, timeout: "1m" }, bad: bad.upstream };
    const gateway = await serveByName(t, { threads, upstreams });
    const wires = [await gateway.wire(t, "/jsonrpc"), await gateway.wire(t, "/jsonrpc")];
    const versions = (name) =>
      Promise.all(wires.map(async (wire) => (await wire.ask({ jsonrpc: "2.0", id: 1, method: `${name}.v` })).result));
    assert.deepEqual([await versions("good"), await versions("bad")].flat(), [1, 1, 1, 1]);

    const gate = join(scratchFolder(t), "gate");
    good.write(build(2, gate));
    bad.write(BROKEN);
    gateway.process.kill("SIGUSR2");
    await gateway.logs(/upstream bad: deploy failed.*not ready within 3s.*status 3/);
    assert.deepEqual(await versions("good"), [1, 1]);
    writeFileSync(gate, "");
    await gateway.logs(/upstream good: deployed/);
    assert.deepEqual([await versions("good"), await versions("bad")].flat(), [2, 2, 1, 1]);
    await counts(gateway, 'deploys_total{upstream="good"} 1');
    await counts(gateway, 'deploy_failures_total{upstream="bad"} 1');
    await eventually("the others have gone", () => gateway.descendants().length === 2 * threads);
  });
}

async function reloadable(scope, name, upstream) {
  const file = join(scratchFolder(scope), "rpcgate.yaml");
  const write = (to, entry, matches) => {
    const routes = matches.map((match) => ({ match, upstream: to }));
    writeFileSync(file, JSON.stringify({ listeners: [{ url: ANY_PORT }], upstreams: { [to]: entry }, routes }));
  };
  write(name, upstream, ["kept", "removed"]);
  const gateway = await launch(scope, ["serve", "-c", file]);
  assert.equal((await gateway.call("removed")).result, 1);
  function reload(to, entry) {
    write(to, entry, ["kept", "added"]);
    gateway.process.kill("SIGHUP");
  }
  return { gateway, reload };
}

for (const name of ["blue", "green"]) {
  test(`a reload from blue to a broken ${name} changes nothing`, async (t) => {
    const { gateway, reload } = await reloadable(t, "blue", script(t, build(1)).upstream);
    reload(name, script(t, BROKEN).upstream);
    await gateway.logs(/reload failed, so the old config stays.*status 3/);
    assert.equal((await gateway.call("removed")).result, 1);
    assert.doesNotMatch(gateway.log, /reloaded/);
    await counts(gateway, `deploy_failures_total{upstream="${name}"} 1`);
  });
}

test("a reload tries one per-client child before it gives up the old ones", async (t) => {
  const own = (text) => ({ ...script(t, text).upstream, session: "per-client", on_loss: "close" });
  const { gateway, reload } = await reloadable(t, "app", own(build(1)));
  const wire = await gateway.wire(t, "/jsonrpc");
  const version = async () => (await wire.ask({ jsonrpc: "2.0", id: 1, method: "kept" })).result;
  assert.equal(await version(), 1);
  reload("app", own(BROKEN));
  await gateway.logs(/reload failed, so the old config stays.*status 3/);
  assert.equal(await version(), 1);
  await counts(gateway, 'deploy_failures_total{upstream="app"} 1');

  reload("app", { ...own(build(2)), timeout: "1m" });
  await gateway.logs(/reloaded the config/);
  assert.equal((await gateway.call("added")).result, 2);
  await eventually("the trial child has gone too", () => gateway.descendants().length === 0);
});

test("a reload is done when its deploy is, and leaves no metric of what it removed", async (t) => {
  const { gateway, reload } = await reloadable(t, "blue", script(t, build(1)).upstream);
  const gate = join(scratchFolder(t), "gate");
  reload("green", { ...script(t, build(2, gate)).upstream, timeout: "1m" });
  await gateway.logs(/upstream green: started/);
  assert.equal((await gateway.call("kept")).result, 1);
  assert.doesNotMatch(gateway.log, /reloaded/);
  writeFileSync(gate, "");
  await gateway.logs(/reloaded the config/);
  assert.equal((await gateway.call("added")).result, 2);
  await eventually("the old series have gone", async () => !/"(blue|removed)"/.test(await metrics(gateway)));
  await counts(gateway, 'calls_total{route="kept"} 1');
});

test("a newer config takes the place of one whose deploy is stuck", async (t) => {
  const { gateway, reload } = await reloadable(t, "app", script(t, build(1)).upstream);
  reload("app", { ...script(t, BROKEN).upstream, timeout: "10m" });
  await gateway.logs(/bad build/);
  reload("app", { ...script(t, build(3)).upstream, timeout: "1m" });
  await gateway.logs(/reloaded the config/);
  assert.equal((await gateway.call("added")).result, 3);
});

test("a worker of any dialect can be probed, even with a method that it lacks", async (t) => {
  const upstreams = {};
  for (const dialect of Object.keys(DIALECTS)) {
    upstreams[dialect] = { ...stdioWorker(dialect), probe: "pid" };
    upstreams[`${dialect}-lacking`] = { ...stdioWorker(dialect), probe: "lacking" };
  }
  const gateway = await serveByName(t, { upstreams });
  await readiness(gateway, 200);
  assert.doesNotMatch(gateway.log, /restarting/);
});

test("max_memory counts a worker behind a wrapper", { skip: !existsSync("/proc/thread-self/children") }, async (t) => {
  const grow = `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
    const { id, method } = JSON.parse(line);
    if (method === "grow") globalThis.held = Buffer.alloc(150e6, 1);
    console.log(JSON.stringify({ jsonrpc: "2.0", id, result: process.pid }));
  })`;
  const command = ["sh", "-c", '"$0" -e "$1"; exit', process.execPath, grow];
  const app = { dialect: "jsonrpc", command, probe: "pid", max_memory: "128MiB" };
  const gateway = await serveByName(t, { upstreams: { app } });
  const { result: old } = await gateway.call("app.grow");
  await gateway.logs(/more than its max_memory[^]*upstream app: replaced/);
  const { result: fresh } = await gateway.call("app.pid");
  assert.ok(fresh > 0 && fresh !== old);
});

async function httpServer(scope, status) {
  const server = http.createServer(async (request, response) => {
    const { id } = JSON.parse(Buffer.concat(await request.toArray()));
    response.writeHead(status).end(status === 200 ? JSON.stringify({ jsonrpc: "2.0", id, result: "ok" }) : "");
  });
  return { server, url: `http://127.0.0.1:${(await listen(scope, server)).port}/` };
}

test("readiness notices a stopped HTTP server with no call to tell it", async (t) => {
  const { server, url } = await httpServer(t, 200);
  const gateway = await serveByName(t, { upstreams: { app: { dialect: "jsonrpc", url } } });
  await readiness(gateway, 200);
  server.close();
  await readiness(gateway, 503);
});

test("an HTTP server that refuses every call is set aside", async (t) => {
  const urls = [(await httpServer(t, 200)).url, (await httpServer(t, 503)).url];
  const gateway = await serveByName(t, { upstreams: { app: { dialect: "jsonrpc", urls } } });
  await counts(gateway, 'instances_up{upstream="app"} 2');
  const results = [];
  for (let i = 0; i < 12; i++) results.push((await gateway.call("app.m")).result);
  assert.deepEqual(results.slice(-6), Array(6).fill("ok"));
  await gateway.logs(/upstream app #2: set aside: it keeps answering HTTP 503/);
});

test("a refusing HTTP server with no probe is unready until it answers, with no caller's help", async (t) => {
  let status = 503;
  const methods = [];
  const server = http.createServer(async (request, response) => {
    methods.push(JSON.parse(Buffer.concat(await request.toArray())).method);
    response.writeHead(status).end();
  });
  const url = `http://127.0.0.1:${(await listen(t, server)).port}/`;
  const gateway = await serveByName(t, { upstreams: { app: { dialect: "jsonrpc", url } } });
  for (let i = 0; i < 3; i++) await gateway.call("app.m");
  await eventually("it has had a trial call", async () => {
    assert.equal((await gateway.get("/readyz")).status, 503);
    return methods.includes("rpcgateProbe") && gateway.log.match(/set aside/g).length > 1;
  });
  status = 404;
  await readiness(gateway, 200);
});

test("a handshake that stalls gets the upstream's timeout", async (t) => {
  const { port } = await listen(t, net.createServer((socket) => socket.on("error", () => {}).resume()));
  const stalled = (scheme) => ({ dialect: "jsonrpc", url: `${scheme}://127.0.0.1:${port}/`, timeout: "1s" });
  const gateway = await serveByName(t, { upstreams: { ws: stalled("ws"), https: stalled("https") } });
  await gateway.logs(/upstream ws: cannot connect.*within 1s/);
  await gateway.logs(/upstream https: cannot connect.*within 1s/);
});
