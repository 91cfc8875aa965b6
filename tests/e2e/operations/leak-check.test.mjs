// Every other test ends with the leak check, so it must be able to fail.
import assert from "node:assert/strict";
import { test } from "node:test";
import { referenceMarker, request } from "../peers/kkrpc.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { heldForCallers, heldForCalls, parseGauges } from "../support/leaks.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { bearer, JWT_SECRET } from "../support/tokens.mjs";

const AT_ONCE = { patience: 0 };
const LISTENERS = {
  "no auth": {},
  "a bearer token": { auth: { bearer: ["sesame"] } },
  "a JWT": { auth: { jwt: { secret: JWT_SECRET, issuer: "https://login.example", audience: "books" } } },
};

for (const [kind, http] of Object.entries(LISTENERS)) {
  test(`it finds a call and a reference on a listener with ${kind}`, async (t) => {
    const upstreams = { kkrpc: { features: ["refs"] } };
    const { gateway, workers } = await servePuppets(t, ["kkrpc"], { http, upstreams });
    const caller = await gateway.wire(t, "/kkrpc", { headers: bearer(gateway.token) });
    caller.send(request("open", "kkrpc.open"));
    await answer(workers.kkrpc, { v: referenceMarker("kept") });
    await caller.next();
    await assert.rejects(gateway.holdsNothing(AT_ONCE), /"references_held":1,"upstream_references_held":1/);
    caller.send(request("unanswered", "kkrpc.wait"));
    await workers.kkrpc.next();
    await assert.rejects(gateway.holdsNothing(AT_ONCE), /"calls_pending":1.*"upstream_calls_running\{.*\}":1/);
  });
}

test("it fails when it cannot look", async (t) => {
  const gateway = await serveByName(t, { http: LISTENERS["a bearer token"], upstreams: { u: stdioWorker("kkrpc") } });
  gateway.token = "wrong";
  await assert.rejects(gateway.holdsNothing(AT_ONCE), /cannot read the gauges: 401/);
  gateway.token = "sesame";
  assert.throws(() => parseGauges("# TYPE rpcgate_calls_pending gauge\nrpcgate_calls_pending 0\n"), /streams_open/);
});

test("it finds what callers left behind, and a gauge that it has never heard of", () => {
  const gauges = { connections: 3, children: 4, 'upstream_instances{upstream="own"}': 1, handles_open: 2 };
  assert.deepEqual(heldForCalls(gauges), { handles_open: 2 });
  assert.deepEqual(heldForCallers(gauges, { urls: [], perClient: ["own"] }), {
    'upstream_instances{upstream="own"}': 1,
    children: 3,
    connections: 2,
  });
});
