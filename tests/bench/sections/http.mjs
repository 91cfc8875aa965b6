import { haproxy, httpUpstream, nginx, nodeBridge, rpcgate } from "../gateways.mjs";
import { callOfSize, SMALL_CALL } from "../http-load.mjs";
import { using } from "../processes.mjs";
import { atMost } from "../report.mjs";

export function http(bench) {
  const compare = async (servers) => {
    const run = async (call) => bench.medians(await Promise.all(servers.map((server) => bench.httpTrial(server, call))));
    const small = await run(SMALL_CALL);
    const large = await run(callOfSize(65_000));
    bench.nginxCpu = small[1].cpu;
    const bars = (costs) => servers.map(({ name }, index) => [name, costs[index].cpu]);
    const row = (server, i) => [server.name, small[i].cpu, small[i].rate, large[i].cpu, large[i].rate, server.kibibytes("VmHWM") / 1024];
    return {
      title: "HTTP calls",
      note: "64 connections. rpcgate and the Node bridge translate xRPC for a kkrpc worker on stdio; nginx and HAProxy only forward.",
      rows: [["Gateway", "65 bytes: CPU, µs", "calls/s", "65 KB: CPU, µs", "calls/s", "Peak memory, MiB"], ...servers.map(row)],
      targets: [
        atMost("CPU for a small HTTP call", small[0].cpu / small[1].cpu, 0.75, "× nginx"),
        atMost("CPU for a call with 65 KB each way", large[0].cpu / large[1].cpu, 2, "× nginx"),
      ],
      charts: [
        { title: "Gateway CPU per HTTP call, 65 bytes", bars: bars(small) },
        { title: "Gateway CPU per HTTP call, 65 KB each way", bars: bars(large) },
      ],
    };
  };
  return using([httpUpstream()], ([upstream]) => using([rpcgate(), nginx(upstream), haproxy(upstream), nodeBridge()], compare));
}
