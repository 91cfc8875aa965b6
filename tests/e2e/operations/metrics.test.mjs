import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { eventually } from "../support/wait.mjs";

const upstreams = { sample: stdioWorker("kkrpc") };
const routes = [
  { match: "sample.*", upstream: "sample", rewrite: "*" },
  { match: "slow", upstream: "sample", rewrite: "waitFor", timeout: "30ms" },
];

/** Each sample by its name, without the prefix, and its labels. */
async function scrape(gateway) {
  const samples = (await gateway.get("/metrics")).text.matchAll(/^rpcgate_(.+) (\S+)$/gm);
  return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]));
}

const reaches = (gateway, name, value) =>
  eventually(`${name} is ${value}`, async () => (await scrape(gateway))[name] === value);

test("calls, faults and latency are counted by route", async (t) => {
  const gateway = await serve(t, { upstreams, routes });
  for (const method of ["sample.echo", "sample.echo", "sample.refuse", "slow", "unrouted"])
    await gateway.call(method, ["x"]);
  await gateway.call("sample.remember", ["x"]);
  await gateway.get("/healthz", { Origin: "https://other.example" });
  const samples = await scrape(gateway);
  for (const [name, value] of Object.entries({
    'calls_total{route="sample.*"}': 4,
    'faults_total{route="sample.*",fault="ApplicationError"}': 1,
    'faults_total{route="slow",fault="UpstreamTimeout"}': 1,
    'faults_total{route="",fault="MethodNotFound"}': 1,
    'call_duration_seconds_bucket{route="slow",le="0.01"}': 0,
    'call_duration_seconds_bucket{route="slow",le="+Inf"}': 1,
    'call_duration_seconds_count{route="sample.*"}': 4,
    'requests_refused_total{fault="Forbidden"}': 1,
  }))
    assert.equal(samples[name], value, name);
  assert.ok(samples['call_duration_seconds_sum{route="slow"}'] > 0.025);
});

test("promtool accepts them, and no label holds what a caller chose", async (t) => {
  const odd = { match: 'say"ñ\\', upstream: "sample", rewrite: "echo" };
  const gateway = await serve(t, { upstreams, routes: [...routes, odd] });
  for (const method of [odd.match, "sample.chosen", "chosen"]) await gateway.call(method, [1]);
  const { text, headers } = await gateway.get("/metrics");
  assert.match(headers["content-type"], /^text\/plain; version=0\.0\.4/);
  assert.ok(text.includes(String.raw`rpcgate_calls_total{route="say\"ñ\\"} 1`));
  assert.doesNotMatch(text, /chosen/);
  const { status, stderr, error } = spawnSync("promtool", ["check", "metrics"], { input: text, encoding: "utf8" });
  assert.equal(status, 0, error?.message ?? stderr);
});

test("the gauges follow calls and connections", async (t) => {
  const gateway = await serve(t, { upstreams, routes });
  const wire = await gateway.wire(t, "/rpc");
  const answer = wire.ask({ id: 1, method: "sample.waitFor", params: ["key"] });
  await reaches(gateway, 'upstream_calls_running{upstream="sample"}', 1);
  await reaches(gateway, "calls_pending", 1);
  // The scrape's own connection is the second.
  await reaches(gateway, "connections", 2);
  await gateway.call("sample.remember", ["key"]);
  await answer;
  await reaches(gateway, 'upstream_calls_running{upstream="sample"}', 0);
});

test("an upstream's state and restarts show", async (t) => {
  const broken = { dialect: "kkrpc", url: "unix://nothing-here.sock" };
  const gateway = await serve(t, {
    upstreams: { ...upstreams, broken },
    routes: [...routes, { match: "b", upstream: "broken" }],
  });
  await gateway.call("sample.exit", [3]);
  await reaches(gateway, 'upstream_restarts_total{upstream="sample"}', 1);
  await reaches(gateway, 'upstream_instances_up{upstream="sample"}', 1);
  const samples = await scrape(gateway);
  assert.equal(samples['upstream_instances{upstream="broken"}'], 1);
  assert.equal(samples['upstream_instances_up{upstream="broken"}'], 0);
});

test("every loop's counts are in each scrape", async (t) => {
  const gateway = await serve(t, { upstreams, routes, threads: 2 });
  await Promise.all(Array.from({ length: 40 }, () => gateway.call("sample.nothing")));
  for (let scrapes = 0; scrapes < 4; scrapes++) {
    const samples = await scrape(gateway);
    assert.deepEqual(
      [samples['calls_total{route="sample.*"}'], samples['upstream_instances{upstream="sample"}']],
      [40, 2],
    );
  }
});
