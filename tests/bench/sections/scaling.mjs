import { rpcgate, worker } from "../gateways.mjs";
import { batchOf, callOfSize, SMALL_CALL } from "../http-load.mjs";
import { using } from "../processes.mjs";
import { atMost } from "../report.mjs";

const LEVEL = 1.2;

/** Exact names and prefixes by turns, with the route that is called last of all. */
const routeTable = (size) => [...Array.from({ length: size - 1 }, (_, i) => (i % 2 ? `echo${i}` : `shelf${i}.*`)), "echo"];

/** What is scaled, its smaller size, and the setup for a size. */
const DIMENSIONS = [
  ["routes", 100, (size) => ({ config: { routes: routeTable(size) } })],
  ["connections", 64, (connections) => ({ connections })],
  ["calls in a batch", 100, (size) => ({ call: batchOf(size), connections: 4 })],
  ["kilobytes in a message", 65, (size) => ({ call: callOfSize(size * 1000), connections: 4, units: size })],
];

/** The cost of HTTP calls under each setup, in turn. */
function compare(bench, setups) {
  return using(setups.map(({ config }) => rpcgate(config)), async (servers) => {
    const trials = setups.map(({ call = SMALL_CALL, connections }, i) => bench.httpTrial(servers[i], call, connections));
    const costs = await bench.medians(await Promise.all(trials));
    return costs.map(({ cpu, rate }, i) => ({ cpu: cpu / (setups[i].units ?? 1), rate }));
  });
}

export async function scaling(bench) {
  const rows = [["Scaled", "From", "CPU, µs", "To", "CPU, µs"]];
  const targets = [];
  for (const [what, size, setupFor] of DIMENSIONS) {
    const [smaller, larger] = await compare(bench, [setupFor(size), setupFor(size * 10)]);
    rows.push([what, size, smaller.cpu, size * 10, larger.cpu]);
    targets.push(atMost(`CPU with ten times the ${what}`, larger.cpu / smaller.cpu, LEVEL, "×"));
  }
  return { title: "Scaling", note: "CPU per HTTP call; in the last row, per kilobyte.", rows, targets };
}

export async function threads(bench) {
  const upstream = { dialect: "kkrpc", command: worker("kkrpc"), instances: 2 };
  const setupFor = (count) => ({ config: { upstream, threads: count }, connections: 128 });
  const [one, two] = await compare(bench, [setupFor(1), setupFor(2)]);
  return {
    title: "Threads",
    note: "Small HTTP calls on 128 connections, to two workers. The caller and the workers share the cores with the gateway.",
    rows: [["Threads", "CPU per call, µs", "calls/s"], [1, one.cpu, one.rate], [2, two.cpu, two.rate]],
    targets: [atMost("CPU per call on two threads", two.cpu / one.cpu, LEVEL, "× one thread")],
  };
}
