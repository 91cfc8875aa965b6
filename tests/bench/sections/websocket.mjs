import { rpcgate, websocketd, worker } from "../gateways.mjs";
import { cost } from "../measure.mjs";
import { using } from "../processes.mjs";
import { atMost, figure } from "../report.mjs";
import { CALLERS, callLoad, openSocket, readStream } from "../websocket-load.mjs";

const DIALECTS = Object.keys(CALLERS);
const IN_FLIGHT = 64;
const STREAM_ITEMS = 10_000;

/** The cost of calls in each of `dialects` to a server that is starting. */
function callCosts(bench, starting, dialects) {
  return using([starting], async ([server]) => {
    const sockets = await Promise.all(dialects.map((dialect) => openSocket(server, CALLERS[dialect].path)));
    const loads = dialects.map((dialect, index) => callLoad(sockets[index], CALLERS[dialect]));
    const costs = await bench.medians(loads.map((load) => () => cost(server, () => load(IN_FLIGHT, bench.seconds / 2))));
    for (const socket of sockets) socket.close();
    return costs;
  });
}

export async function websocket(bench) {
  const yardstick = await bench.yardstick();
  const pairs = [];
  for (const to of DIALECTS) {
    const costs = await callCosts(bench, rpcgate({ upstream: { dialect: to, command: worker(to) } }), DIALECTS);
    pairs.push(...costs.map((each, index) => ({ ...each, from: DIALECTS[index], to })));
  }
  const [peer] = await callCosts(bench, websocketd(), ["kkrpc"]);
  const worst = pairs.reduce((a, b) => (b.cpu > a.cpu ? b : a));
  const cell = ({ cpu, rate }) => `${figure(cpu)} (${figure(rate / 1000)}k)`;
  return {
    title: "WebSocket calls",
    note:
      `One connection with ${IN_FLIGHT} small calls in flight, to a worker on stdio: µs of CPU per call, and calls a second. ` +
      `websocketd, which only forwards the kkrpc frames, takes ${cell(peer)}.`,
    rows: [
      ["Caller, to worker", ...DIALECTS],
      ...DIALECTS.map((dialect) => [dialect, ...pairs.filter(({ from }) => from === dialect).map(cell)]),
    ],
    targets: [
      atMost(`CPU for a WebSocket call in the worst pair, ${worst.from} to ${worst.to}`, worst.cpu / yardstick, 0.5, "× nginx"),
    ],
    charts: [
      {
        title: "Gateway CPU per WebSocket call",
        bars: [["rpcgate, kkrpc to kkrpc", pairs[0].cpu], ["rpcgate, worst of 25 pairs", worst.cpu], ["websocketd", peer.cpu]],
      },
    ],
  };
}

export async function stream(bench) {
  const yardstick = await bench.yardstick();
  const upstream = { dialect: "kkrpc", command: worker("kkrpc"), features: ["streams"] };
  const readStreams = async (server) => {
    let items = 0;
    for (const end = performance.now() + bench.seconds * 1000; performance.now() < end; ) {
      items += await readStream(server, STREAM_ITEMS);
    }
    return items;
  };
  const [{ cpu, rate }] = await using([rpcgate({ upstream })], ([server]) =>
    bench.medians([() => cost(server, () => readStreams(server))]),
  );
  return {
    title: "Streams",
    note: `Streams of ${figure(STREAM_ITEMS)} small items from a kkrpc worker on stdio to a Cap'n Web caller on WebSocket, which acknowledges each.`,
    rows: [["CPU per item, µs", "items/s"], [cpu, rate]],
    targets: [atMost("CPU for a stream item", cpu / yardstick, 0.25, "× nginx")],
  };
}
