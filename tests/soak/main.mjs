// What scripts/soak runs.
import { parseArgs } from "node:util";
import { soak } from "./soak.mjs";

// Each wait makes an Error in advance, and a million stack traces are slow.
Error.stackTraceLimit = 0;

const options = { count: { type: "string", default: "1000000" }, seed: { type: "string", default: "1" } };
const { values } = parseArgs({ options });
const [count, seed] = [Number(values.count), Number(values.seed)];
if (!Number.isInteger(seed) || !(count >= 10_000)) {
  console.error("usage: scripts/soak [--count N] [--seed N], with a count of at least 10000");
  process.exit(2);
}

const mebibytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;
const onRound = (round, { memory, descriptors }) =>
  console.log(`round ${round}: ${mebibytes(memory)}, ${descriptors} descriptors, gauges 0`);

const cleanups = [];
try {
  const { tally, start, peak } = await soak(
    { after: (cleanup) => cleanups.push(cleanup) },
    { count, seed, rounds: 10, onRound },
  );
  console.log(`
right answers        ${tally.rightCalls} calls, ${tally.rightStreams} streams
faults               ${tally.lost} with a lost worker, ${tally.busy} with no free XIDL worker
left by the caller   ${tally.abandoned}
troubles             ${tally.kills} workers killed, ${tally.vanishings} callers cut off, ${tally.reloads} reloads
at limits.memory     ${tally.hoards} times
at the start         ${mebibytes(start.memory)}, ${start.descriptors} descriptors
peak memory          ${mebibytes(peak)}
time                 ${Math.round(process.uptime())} s`);
} catch (failure) {
  console.error(failure);
  process.exitCode = 1;
}
for (const cleanup of cleanups) await cleanup();
