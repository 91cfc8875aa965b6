// Mixed calls and streams between all dialects, while workers are killed, callers vanish and the config reloads.
import assert from "node:assert/strict";
import { readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { streamRoutes } from "../e2e/support/api.mjs";
import { DIALECTS } from "../e2e/peers/index.mjs";
import { stdioWorker, withFeatures } from "../e2e/support/ends.mjs";
import { ANY_PORT, launch, SANITIZED } from "../e2e/support/gateway.mjs";
import { isRunning } from "../e2e/support/processes.mjs";
import { seededRandom } from "../e2e/support/random.mjs";
import { scratchFolder } from "../e2e/support/scope.mjs";
import { eventually } from "../e2e/support/wait.mjs";
import { Caller } from "./caller.mjs";
import { hoard, MEMORY_LIMIT } from "./hoard.mjs";

const INSTANCES = 2;
/** How many times each trouble strikes in a round. */
const TROUBLES_PER_ROUND = { vanishings: 50, kills: 5, reloads: 2, hoards: 1 };
const MOST_GROWTH = 4 * 2 ** 20;

const dialects = Object.keys(DIALECTS);

/** Each revision changes one upstream, whose workers must then be replaced, and one route. */
function writeConfig(file, revision) {
  const upstreamOf = (dialect, index) => {
    const env = { GENERATION: String(Math.floor((revision + index) / dialects.length)) };
    return [dialect, { ...withFeatures(stdioWorker(dialect)), instances: INSTANCES, env }];
  };
  const config = {
    listeners: [{ url: ANY_PORT }],
    limits: { memory: MEMORY_LIMIT },
    upstreams: Object.fromEntries(dialects.map(upstreamOf)),
    routes: [
      { match: `revision.${revision}`, upstream: "kkrpc", rewrite: "pid" },
      ...dialects.flatMap(streamRoutes),
      ...dialects.map((upstream) => ({ match: `${upstream}.*`, upstream, rewrite: "*" })),
    ],
  };
  writeFileSync(`${file}.new`, JSON.stringify(config));
  renameSync(`${file}.new`, file);
}

/** Descriptors that are left over from HTTP callers and stopped workers close by themselves, so it waits for that. */
async function measureAtRest(gateway, revision, most) {
  await gateway.holdsNothing();
  await eventually("the last reload is in force", async () => (await gateway.call(`revision.${revision}`)).result);
  await eventually(
    "each worker runs, and no other",
    () => gateway.descendants().length === dialects.length * INSTANCES,
  );
  await eventually("callers hold no memory", async () => (await gateway.gauges()).memory_held_bytes < 2 ** 16);
  const count = () => readdirSync(`/proc/${gateway.process.pid}/fd`).length;
  await eventually(`at most ${most} descriptors are open`, () => count() <= most);
  return { memory: gateway.memory().now, descriptors: count() };
}

/** Throws at the first wrong, missing or second answer. `onRound` gets the gateway's state at rest after each round. */
export async function soak(scope, { count, rounds, seed, onRound = () => {} }) {
  const file = join(scratchFolder(scope), "rpcgate.yaml");
  writeConfig(file, 0);
  const gateway = await launch(scope, ["serve", "-c", file]);
  const start = await measureAtRest(gateway, 0, Infinity);

  const random = seededRandom(seed);
  const counts = ["rightCalls", "rightStreams", "lost", "busy", "abandoned", ...Object.keys(TROUBLES_PER_ROUND)];
  const tally = Object.fromEntries(counts.map((name) => [name, 0]));
  const callers = dialects.flatMap((dialect) =>
    ["ws", "ws", "http"].map((transport) => new Caller(dialect, transport)),
  );
  const troubles = {
    vanishings: () => random.pick(callers.filter(({ transport }) => transport === "ws")).vanish(),
    kills() {
      const { pid } = random.pick(gateway.descendants());
      if (isRunning(pid)) process.kill(pid, "SIGKILL");
    },
    reloads() {
      writeConfig(file, tally.reloads);
      gateway.process.kill("SIGHUP");
    },
    hoards: () => hoard(gateway),
  };

  const perRound = Math.ceil(count / rounds);
  const rests = [];
  for (let round = 1; round <= rounds; round++) {
    let taken = 0;
    const failures = [];
    const struck = [];
    const plan = { random, tally, finished: false };
    plan.take = () => {
      plan.finished = ++taken >= perRound;
      for (const [name, times] of Object.entries(TROUBLES_PER_ROUND)) {
        const period = Math.ceil(perRound / times);
        if (taken % period !== period >> 1) continue;
        tally[name]++;
        struck.push(troubles[name]()?.catch(stopAll));
      }
      return `work ${round}-${taken}`;
    };
    const stopAll = (failure) => {
      failures.push(failure);
      plan.finished = true;
    };
    await Promise.all(callers.map((caller) => caller.work(gateway, plan).catch(stopAll)));
    await Promise.all(struck);
    for (const caller of callers) caller.vanish();
    if (failures.length > 0)
      throw new Error(`${failures[0].message}\n${gateway.log.slice(-3000)}`, { cause: failures[0] });
    rests.push(await measureAtRest(gateway, tally.reloads, start.descriptors));
    onRound(round, rests.at(-1));
  }

  assert.ok(tally.rightCalls > count / 4 && tally.rightStreams > 0, `too little succeeded: ${JSON.stringify(tally)}`);
  const growth = rests.at(-1).memory - rests[0].memory;
  assert.ok(SANITIZED || growth < MOST_GROWTH, `memory grew by ${growth} bytes after the first round`);
  return { tally, start, peak: gateway.memory().peak };
}
