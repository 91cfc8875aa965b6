import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const upstreams = { sample: stdioWorker("kkrpc") };
const UNRULY = 'a\nforged "line" x=1 \u001b[31m\u009b';
const linesOf = (gateway) => gateway.log.trimEnd().split("\n");

test("a text line per call has its fields, and keeps a caller's text on that line", async (t) => {
  const gateway = await serveByName(t, { upstreams, log: { calls: true } });
  await gateway.call("sample.echo", ["private"]);
  await gateway.call("sample.refuse", ["private"]);
  await gateway.call(UNRULY);
  await gateway.stop();
  assert.match(
    gateway.log,
    /call: ok method=sample\.echo route=sample\.\* upstream=sample remote=127\.0\.0\.1 duration_ms=\d+\.\d{3}\n/,
  );
  assert.match(gateway.log, /call: failed method=sample\.refuse .* fault=RangeError\n/);
  assert.ok(gateway.log.includes(String.raw`method="a\nforged \"line\" x=1 \u001b[31m\xc2\x9b" route=""`), gateway.log);
  assert.doesNotMatch(gateway.log, / call: .*private/);
  for (const line of linesOf(gateway)) assert.match(line, /^\d{4}-\d\d-\d\dT[\d:.]{12}Z (info|warning) +[ -~]+$/);
});

test("each JSON line is one object, from any number of loops", async (t) => {
  const gateway = await serveByName(t, { upstreams, threads: 2, log: { format: "json", calls: true } });
  await Promise.all(Array.from({ length: 100 }, () => gateway.call(UNRULY)));
  await gateway.stop();
  const calls = linesOf(gateway)
    .map((line) => JSON.parse(line))
    .filter(({ source }) => source === "call");
  assert.equal(calls.length, 100);
  const { time, duration_ms, ...rest } = calls[0];
  assert.ok(Date.parse(time) > 0 && typeof duration_ms === "number");
  const fields = { method: UNRULY, route: "", upstream: "", remote: "127.0.0.1", fault: "MethodNotFound" };
  assert.deepEqual(rest, { level: "info", source: "call", message: "failed", ...fields });
});

test("calls are not logged unless that is asked for", async (t) => {
  const gateway = await serveByName(t, { upstreams });
  await gateway.call("sample.echo", [1]);
  await gateway.stop();
  assert.doesNotMatch(gateway.log, /sample\.echo/);
});

/** Stops reading stderr, and makes calls until lines are dropped. */
async function overflowLog(gateway) {
  gateway.process.stderr.pause();
  const batch = Array.from({ length: 2000 }, (_, id) => ({ jsonrpc: "2.0", id, method: "x".repeat(100) }));
  return eventually("log lines are dropped", async () => {
    assert.equal((await gateway.post("/jsonrpc", batch)).json.length, batch.length);
    return Number((await gateway.get("/metrics")).text.match(/^rpcgate_log_lines_dropped_total (\d+)$/m)[1]);
  });
}

test("a blocked stderr stalls no call, and the gap is reported", async (t) => {
  const gateway = await serveByName(t, { upstreams, log: { calls: true } });
  const dropped = await overflowLog(gateway);
  assert.equal((await gateway.call("sample.echo", [1])).result, 1);
  gateway.process.stderr.resume();
  await gateway.stop();
  const reported = [...gateway.log.matchAll(/warning log: (\d+) lines were dropped/g)];
  assert.ok(reported.reduce((sum, [, count]) => sum + Number(count), 0) >= dropped);
});

test("a blocked stderr does not hold up the exit", async (t) => {
  const gateway = await serveByName(t, { upstreams, log: { calls: true } });
  await overflowLog(gateway);
  const exited = once(gateway.process, "exit");
  gateway.process.kill("SIGTERM");
  assert.deepEqual(await inTime("the gateway to exit", exited), [0, null]);
  gateway.process.stderr.resume();
});

test("a closed stderr does not end the gateway", async (t) => {
  const gateway = await serveByName(t, { upstreams, log: { calls: true } });
  gateway.process.stderr.destroy();
  for (const value of [1, 2, 3]) assert.equal((await gateway.call("sample.echo", [value])).result, value);
});
