import assert from "node:assert/strict";
import { test } from "node:test";
import { soak } from "../../soak/soak.mjs";

test("a short soak: each call gets one answer, the right one or a fault, and nothing is left over", async (t) => {
  const { tally } = await soak(t, { count: 12_000, rounds: 2, seed: 1 });
  assert.ok(tally.abandoned > 0 && tally.kills > 0 && tally.reloads > 0, JSON.stringify(tally));
});
