// A notification that cannot be delivered is counted and logged.
import assert from "node:assert/strict";
import { test } from "node:test";
import { serveByName } from "../support/gateway.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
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
  caller.sendAll(request(1, "jsonrpc.slow"), notification("jsonrpc.extra"));
  await drops(gateway, 4, /dropped the notification 'jsonrpc.extra': .*calls_per_connection/);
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
