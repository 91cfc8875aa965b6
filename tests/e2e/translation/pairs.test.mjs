// The scenario table, over every pair of caller and upstream.
import assert from "node:assert/strict";
import { test } from "node:test";
import { apiRoutes } from "../support/api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { CALLERS, everyEnd, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { runScenarios } from "../support/scenarios.mjs";
import { thisFile } from "../support/scope.mjs";

const upstreams = await everyEnd(thisFile, WORKERS);
const callers = await everyEnd(thisFile, CALLERS);
const gateway = await serveByName(thisFile, {
  listeners: Object.values(callers).flatMap(({ listeners }) => listeners),
  upstreams,
  routes: Object.keys(upstreams).flatMap(apiRoutes),
});
const clients = {};
for (const [name, caller] of Object.entries(callers)) clients[name] = await caller.connect(gateway);

// Each pair of dialects runs three times, so that both ends use each transport. The pairing of transports rotates.
const transports = Object.keys(WORKERS);
for (const [row, [caller, client]] of Object.entries(clients).entries()) {
  for (const [column, dialect] of Object.keys(DIALECTS).entries()) {
    const upstream = `${dialect}-${transports[(row + column) % transports.length]}`;
    test(`${caller} calls ${upstream}`, async () => {
      await runScenarios(client, `${upstream}.`);
      await gateway.holdsNothing();
    });
  }
}

// Size is a matter of each end alone, so it is enough that each takes part once.
for (const [index, [caller, client]] of Object.entries(clients).entries()) {
  const upstream = Object.keys(upstreams).at(-1 - index);
  test(`Library size defaults: 10 MB pass each way between ${caller} and ${upstream}`, async () => {
    const value = "0123456789".repeat(1_000_000);
    assert.ok((await client.call(`${upstream}.echo`, { value })) === value, "the value changed");
  });
}
