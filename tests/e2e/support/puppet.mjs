import { once } from "node:events";
import net from "node:net";
import { join } from "node:path";
import { serveByName } from "./gateway.mjs";
import { lineLink } from "./links.mjs";
import { program } from "./processes.mjs";
import { defer, scratchFolder } from "./scope.mjs";
import { Inbox } from "./wait.mjs";
import { Wire } from "./wire.mjs";

/**
 * A child for the gateway to spawn, whose stdin and stdout the test reads and writes.
 * `started()` gives a Wire for each time that `command` is run; writing to its `socket` sends raw bytes.
 */
export async function puppet(scope) {
  const path = join(scratchFolder(scope), "stdio");
  const wires = new Inbox("the child to start");
  const server = net.createServer((socket) => {
    socket.on("error", () => socket.destroy());
    wires.put(new Wire(lineLink(socket, socket), socket));
  });
  await once(server.listen(path), "listening");
  defer(scope, () => server.close());
  return { command: program("relay.mjs", path), started: () => wires.take() };
}

/**
 * Serves one puppet per dialect, each under the dialect's name: a call of `kkrpc.x` is read from `workers.kkrpc`.
 * `upstreams` may add keys to a puppet's entry, or further upstreams.
 */
export async function servePuppets(scope, dialects, { upstreams = {}, ...config } = {}) {
  const puppets = {};
  const entries = { ...upstreams };
  for (const dialect of dialects) {
    puppets[dialect] = await puppet(scope);
    entries[dialect] = { dialect, command: puppets[dialect].command, ...upstreams[dialect] };
  }
  const gateway = await serveByName(scope, { ...config, upstreams: entries });
  const workers = {};
  for (const dialect of dialects) workers[dialect] = await puppets[dialect].started();
  return { gateway, workers };
}

/** Reads a worker's next request, answers it with `reply` under its id, and returns the request. */
export async function answer(worker, reply) {
  const request = await worker.next();
  const envelope = request.t === "q" ? { t: "r" } : { jsonrpc: "2.0" };
  worker.send({ ...envelope, id: request.id, ...reply });
  return request;
}
