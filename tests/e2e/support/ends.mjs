// The two ends of a call through the gateway, in each dialect and over each transport.
import http from "node:http";
import { WebSocketServer } from "ws";
import { createApi } from "./api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { listen } from "./http.mjs";
import { webSocketLink } from "./links.mjs";
import { program } from "./processes.mjs";
import { puppet } from "./puppet.mjs";

export const stdioWorker = (dialect) => ({ dialect, command: program("worker.mjs", dialect) });

/** Lets a kkrpc upstream be sent streams and references, as every other dialect that has them may be. */
export const withFeatures = (entry) =>
  entry.dialect === "kkrpc" ? { ...entry, features: ["streams", "refs"] } : entry;

export function webSocketServer(dialect, api = createApi()) {
  const server = http.createServer();
  new WebSocketServer({ server }).on("connection", (socket) => DIALECTS[dialect].serve(webSocketLink(socket), api));
  return server;
}

async function networkWorker(scope, dialect, scheme, server) {
  const { port } = await listen(scope, server);
  return { dialect, url: `${scheme}://127.0.0.1:${port}${DIALECTS[dialect].PATH}` };
}

/** Each starts a worker that serves the sample API, and gives its entry under `upstreams`. */
export const WORKERS = {
  stdio: (scope, dialect) => stdioWorker(dialect),
  ws: (scope, dialect, api) => networkWorker(scope, dialect, "ws", webSocketServer(dialect, api)),
  http: (scope, dialect) => networkWorker(scope, dialect, "http", DIALECTS[dialect].httpServer(createApi())),
};

/** A client on a WebSocket of its own, which is its `socket`. */
export async function connectClient(scope, gateway, dialect, options) {
  const { connect, PATH } = DIALECTS[dialect];
  const socket = await gateway.webSocket(scope, PATH, options);
  return { ...connect(webSocketLink(socket)), socket };
}

/** Each gives the `listeners` that it needs in the config, and `connect` for when the gateway runs. */
export const CALLERS = {
  http(scope, dialect) {
    const { connectHttp, PATH } = DIALECTS[dialect];
    return { listeners: [], connect: (gateway) => connectHttp(gateway.url + PATH) };
  },
  ws: (scope, dialect) => ({ listeners: [], connect: (gateway) => connectClient(scope, gateway, dialect) }),
  async child(scope, dialect) {
    const child = await puppet(scope);
    return {
      listeners: [{ dialect, command: child.command }],
      async connect() {
        const { link } = await child.started();
        // The client reads from here on, and the Wire would only hoard a copy of each frame.
        return DIALECTS[dialect].connect(link.removeAllListeners("message"));
      },
    };
  },
};

/** Makes one end per dialect and transport of WORKERS or CALLERS, under names such as "kkrpc-ws". */
export async function everyEnd(scope, transports) {
  const ends = {};
  for (const dialect of Object.keys(DIALECTS)) {
    for (const [transport, make] of Object.entries(transports))
      ends[`${dialect}-${transport}`] = await make(scope, dialect);
  }
  return ends;
}
