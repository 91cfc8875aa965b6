// HTTP calls that arrive during a drain.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { rawConnection } from "../support/http.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { eventually } from "../support/wait.mjs";

const DRAIN_MS = 8000;

test("a call admitted during a drain gets all of drain_timeout, and a later one is refused", async (t) => {
  const limits = { drain_timeout: `${DRAIN_MS}ms`, request_timeout: "10m" };
  const { gateway, workers } = await servePuppets(t, ["jsonrpc"], { limits });
  const late = await rawConnection(t, gateway.url);
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "jsonrpc.late" });
  const request = late.head("/jsonrpc", `Content-Length: ${body.length}`) + body;
  late.socket.write(request.slice(0, 10));
  const early = gateway.call("jsonrpc.early");
  await workers.jsonrpc.next();
  const stopped = gateway.stop();
  await gateway.logs(/shutting down/);

  await sleep(DRAIN_MS / 4);
  const sent = performance.now();
  const admitted = gateway.call("jsonrpc.admitted");
  assert.equal((await workers.jsonrpc.next()).method, "admitted");

  await eventually("the port is closed", () =>
    gateway.get("/readyz").then(
      () => false,
      () => true,
    ),
  );
  late.socket.write(request.slice(10));
  await late.receives(/-32010.*not started, because the gateway is shutting down/);

  assert.equal((await admitted).error.code, -32010);
  assert.ok(performance.now() - sent >= DRAIN_MS - 100, "the admitted call was cut off early");
  assert.equal((await early).error.code, -32010);
  await stopped;
});
