import { haproxy, httpUpstream, nginx, nodeBridge, rpcgate } from "../gateways.mjs";
import { httpLoad, roundTrips, SMALL_CALL } from "../http-load.mjs";
import { percentile } from "../measure.mjs";
import { using } from "../processes.mjs";
import { atMost } from "../report.mjs";

const CALLS_PER_SECOND = 500;

async function compare(bench, servers) {
  // At this rate, Node would still be compiling the workers' code during the rounds.
  for (const server of servers) await (await httpLoad(server, SMALL_CALL))(4, 1);
  const trial = (server) => async () => {
    const times = await roundTrips(server, CALLS_PER_SECOND, bench.seconds * 1.5);
    return { p50: percentile(times, 0.5), p99: percentile(times, 0.99) };
  };
  const times = await bench.medians(servers.map(trial));
  const added = times.map(({ p50, p99 }) => ({ p50: p50 - times[0].p50, p99: p99 - times[0].p99 }));
  return {
    title: "Latency",
    note:
      `Small HTTP calls at ${CALLS_PER_SECOND} a second, in µs. What is added is the difference from calling the HTTP ` +
      "upstream directly. The target is judged on the row that has the same upstream as nginx.",
    rows: [
      ["Gateway", "p50", "p99", "Added at p50", "Added at p99"],
      ...servers.map(({ name }, i) => [name, times[i].p50, times[i].p99, added[i].p50, added[i].p99]),
    ],
    targets: [atMost("Latency added to a single call, at p50", added[1].p50, added[2].p50, "µs, as nginx")],
  };
}

export function latency(bench) {
  return using([httpUpstream()], ([upstream]) => {
    const gateways = [
      rpcgate({ name: "rpcgate, to JSON-RPC over HTTP", upstream: { dialect: "jsonrpc", url: upstream.url("/") } }),
      nginx(upstream),
      haproxy(upstream),
      rpcgate({ name: "rpcgate, to kkrpc on stdio" }),
      nodeBridge(),
    ];
    return using(gateways, (servers) => compare(bench, [upstream, ...servers]));
  });
}
