// What a gateway holds, as its metrics tell.
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";

const ALWAYS_THERE = ["calls_pending", "streams_open", "references_held", "upstream_references_held", "connections"];
/** Every other gauge must come to 0, so a new one is checked from the day that it is added. */
const STANDING = /^(connections|children|memory_held_bytes|memory_limit_bytes|upstream_instances|upstream_instances_up)(\{|$)/;

/** The samples of every gauge in Prometheus text, by name and labels, without the prefix. */
export function parseGauges(text) {
  const names = new Set([...text.matchAll(/^# TYPE rpcgate_(\w+) gauge$/gm)].map(([, name]) => name));
  const samples = [...text.matchAll(/^rpcgate_(\w+)(\{.*\})? (\S+)$/gm)].filter(([, name]) => names.has(name));
  const gauges = Object.fromEntries(samples.map(([, name, labels = "", value]) => [name + labels, Number(value)]));
  for (const name of ALWAYS_THERE) assert.ok(name in gauges, `the metrics lack the gauge ${name}:\n${text}`);
  return gauges;
}

/** What calls have left behind. Callers may still be connected. */
export function heldForCalls(gauges) {
  return Object.fromEntries(Object.entries(gauges).filter(([name, value]) => value !== 0 && !STANDING.test(name)));
}

/**
 * What callers that have gone have left behind.
 * `urls` are where the gateway listens, and `perClient` names its upstreams that start with a caller.
 */
export function heldForCallers(gauges, { urls, perClient }) {
  const instances = Object.entries(gauges).filter(([name]) => name.startsWith("upstream_instances{"));
  const own = instances.filter(([name]) => perClient.some((upstream) => name.endsWith(`="${upstream}"}`)));
  const excess = {
    ...Object.fromEntries(own),
    children: gauges.children - instances.reduce((sum, [, count]) => sum + count, 0),
    // One connection is the scrape's own. A UDP sender never says that it has gone.
    connections: urls.some((url) => url.startsWith("udp:")) ? 0 : gauges.connections - 1 - stillConnectedTo(urls),
  };
  return Object.fromEntries(Object.entries(excess).filter(([, count]) => count > 0));
}

/** fetch and browsers keep connections alive past a test's end, and those are no leak. */
function stillConnectedTo(urls) {
  const ESTABLISHED = "01";
  const ports = urls.map((url) => Number(url.match(/:(\d+)\/?$/)?.[1]));
  const sockets = ["tcp", "tcp6"].flatMap(socketTable);
  return sockets.filter(([, local, , state]) => state === ESTABLISHED && ports.includes(portOf(local))).length;
}

const portOf = (address) => parseInt(address.split(":")[1], 16);

function socketTable(name) {
  const path = `/proc/net/${name}`;
  const rows = existsSync(path) ? readFileSync(path, "utf8").trim().split("\n").slice(1) : [];
  return rows.map((row) => row.trim().split(/\s+/));
}
