// A notification that cannot be delivered is counted and logged.
import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { test } from "node:test";
import { serveByName } from "../support/gateway.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { defer } from "../support/scope.mjs";
import { openSocket, socketFile } from "../support/sockets.mjs";
import { eventually } from "../support/wait.mjs";

const request = (id, method, params = []) => ({ jsonrpc: "2.0", id, method, params });
const notification = (method, params = []) => ({ jsonrpc: "2.0", method, params });

async function drops(gateway, count, line) {
  await gateway.logs(line);
  assert.equal(await gateway.counter("notifications_dropped_total"), count);
}

test("from a shared upstream, with no route, unreadable, or past the limit of calls", async (t) => {
  const limits = { calls_per_connection: 1, message_size: "4KiB" };
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits });
  const caller = await gateway.wire(t, "/jsonrpc");
  caller.send(notification("jsonrpc.delivered"));
  assert.equal((await workers.jsonrpc.next()).method, "delivered");
  workers.jsonrpc.send(notification("tick"));
  await drops(gateway, 1, /upstream jsonrpc: dropped the notification 'tick': .*may_call/);
  caller.send(notification("nowhere"));
  await drops(gateway, 2, /caller \S+: dropped the notification 'nowhere': no route/);
  workers.jsonrpc.send(notification("huge", ["x".repeat(5000)]));
  await drops(gateway, 3, /dropped the notification 'huge': .*message_size/);
  const response = gateway.post("/jsonrpc", [request(1, "jsonrpc.slow"), notification("jsonrpc.extra")]);
  await drops(gateway, 4, /dropped the notification 'jsonrpc.extra': .*calls_per_connection/);
  workers.jsonrpc.send({ jsonrpc: "2.0", id: (await workers.jsonrpc.next()).id, result: "done" });
  assert.equal((await response).json[0].result, "done");
});

test("toward an upstream that is down, though the sender has left", async (t) => {
  const gateway = await serveByName(t, { upstreams: { down: { dialect: "jsonrpc", url: "unix:///nowhere/rpc.sock" } } });
  assert.equal((await gateway.post("/jsonrpc", notification("down.note"))).status, 204);
  await drops(gateway, 1, /dropped the notification 'down.note': upstream down is unavailable/);
});

test("a callback whose owner has left", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["kkrpc"]);
  const caller = await gateway.wire(t, "/kkrpc");
  caller.send({ t: "q", id: "1", op: "call", p: ["kkrpc", "on"], a: [{ __kkrpc_next_arg__: "callback", id: "f" }] });
  const { a } = await answer(workers.kkrpc, { v: true });
  await caller.next();
  caller.socket.terminate();
  await gateway.holdsNothing();
  workers.kkrpc.send({ t: "cb", id: a[0].id, a: [] });
  await drops(gateway, 1, /upstream kkrpc: dropped a callback: /);
});

/** More than the kernel holds for a reader that takes nothing, and less than makes the gateway pause a sender. */
const BURST = { count: 200, params: ["x".repeat(60_000)], limits: { send_buffer: "64MiB" } };

/** Some of the burst must be lost, and the log and the counter must agree on how much. */
async function dropsQueued(gateway, receiver) {
  const [, count] = await gateway.logs(new RegExp(`${receiver}: dropped (\\d+) notifications still queued for it`));
  assert.ok(count <= BURST.count, `${count} are more than were sent`);
  assert.equal(await gateway.counter("notifications_dropped_total"), Number(count));
}

test("queued for an upstream whose connection dies", async (t) => {
  const path = socketFile(t);
  const server = net.createServer({ pauseOnConnect: true }).listen(path);
  defer(t, () => server.close());
  const accepted = once(server, "connection");
  server.on("connection", (socket) => defer(t, () => socket.destroy()));
  const upstreams = { deaf: { dialect: "jsonrpc", url: `unix://${path}` } };
  const gateway = await serveByName(t, { upstreams, limits: BURST.limits });
  const [socket] = await accepted;
  await gateway.ready();
  const caller = await gateway.wire(t, "/jsonrpc");
  for (let sent = 0; sent < BURST.count; sent++) caller.send(notification("deaf.note", BURST.params));
  await caller.ask(request(1, "nowhere"));
  socket.destroy();
  await dropsQueued(gateway, "upstream deaf");
});

for (const reads of [false, true]) {
  test(`callbacks for a caller that leaves ${reads ? "after reading them are not" : "unread are"} counted`, async (t) => {
    const path = socketFile(t);
    const listeners = [{ url: `unix://${path}`, dialect: "kkrpc" }];
    const { gateway, workers } = await servePuppets(t, ["kkrpc"], { limits: BURST.limits, listeners });
    await gateway.logs(/listening on unix/);
    const socket = await openSocket(t, `unix://${path}`);
    const call = { t: "q", id: "1", op: "call", p: ["kkrpc", "on"], a: [{ __kkrpc_next_arg__: "callback", id: "f" }] };
    socket.write(`${JSON.stringify(call)}\n`);
    const { a } = await answer(workers.kkrpc, { v: true });
    for (let sent = 0; sent < BURST.count; sent++) workers.kkrpc.send({ t: "cb", id: a[0].id, a: BURST.params });
    await workers.kkrpc.ask({ t: "q", id: "2", op: "call", p: ["nowhere"], a: [] });
    let lines = 0;
    if (reads) {
      socket.setEncoding("utf8").on("data", (text) => (lines += text.split("\n").length - 1));
      await eventually("the answer and all callbacks are read", () => lines === BURST.count + 1);
    }
    socket.destroy();
    await gateway.holdsNothing();
    if (reads) assert.equal(await gateway.counter("notifications_dropped_total"), 0);
    else await dropsQueued(gateway, "caller.*");
  });
}

test("a Cap'n Web callback that fails later, unless its sender asked for the result", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["capnweb"]);
  const caller = await gateway.wire(t, "/capnweb");
  caller.sendAll(["push", ["pipeline", 0, ["capnweb", "on"], [["export", -1]]]], ["pull", 1]);
  const [, [, , , [[, stub]]]] = await workers.capnweb.next();
  const callback = (path) => ["push", ["pipeline", stub, path, []]];
  workers.capnweb.sendAll(["resolve", 1, true], callback([]), callback(["onEvent"]), ["release", 2, 1]);
  workers.capnweb.sendAll(callback(["asked"]), ["pull", 3]);
  await caller.nextWhere((frame) => JSON.stringify(frame).includes("asked"));
  caller.socket.terminate();
  await workers.capnweb.nextWhere(([type, id]) => type === "reject" && id === 3);
  await drops(gateway, 2, /upstream capnweb: dropped a callback: the caller was lost/);
  workers.capnweb.sendAll(["release", 1, 1], ["release", 3, 1]);
});

test("a flood is counted in full, and the log sums it up", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"]);
  const count = 1000;
  for (let sent = 0; sent < count; sent += 50)
    workers.jsonrpc.send(Array.from({ length: 50 }, (_, index) => notification(`event${sent + index}`)));
  const named = () => gateway.log.match(/dropped the notification/g)?.length ?? 0;
  const sums = () => [...gateway.log.matchAll(/dropped in the last second: (\d+)/g)].map(([, sum]) => Number(sum));
  await eventually("the log accounts for all", () => sums().reduce((all, sum) => all + sum, named()) === count);
  assert.ok(named() <= 10 * (sums().length + 1), `${named()} lines`);
  assert.equal(await gateway.counter("notifications_dropped_total"), count);
});
