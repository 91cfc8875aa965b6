// Callers and workers on TCP, Unix sockets and UDP.
import dgram from "node:dgram";
import { EventEmitter, once } from "node:events";
import net from "node:net";
import { join } from "node:path";
import { createApi } from "./api.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { listen } from "./http.mjs";
import { lineLink } from "./links.mjs";
import { defer, scratchFolder } from "./scope.mjs";
import { Wire } from "./wire.mjs";

export const socketFile = (scope) => join(scratchFolder(scope), "rpc.sock");

/** The URLs that the gateway has logged for a scheme, once there are `count`. */
export async function boundUrls(gateway, scheme, count = 1) {
  await gateway.logs(new RegExp(`(: listening on ${scheme}://\\S+\\n[^]*?){${count}}`));
  return [...gateway.log.matchAll(new RegExp(`: listening on (${scheme}://\\S+)`, "g"))].map(([, url]) => url);
}

function addressOf(url) {
  if (url.startsWith("unix://")) return { path: url.slice("unix://".length) };
  const { hostname, port } = new URL(url);
  return { host: hostname.replace(/[[\]]/g, ""), port: Number(port) };
}

export async function openSocket(scope, url) {
  const socket = net.connect({ ...addressOf(url), noDelay: true });
  defer(scope, () => socket.destroy());
  await once(socket, "connect");
  return socket.on("error", () => {});
}

export async function socketWire(scope, url) {
  const socket = await openSocket(scope, url);
  return new Wire(lineLink(socket, socket), socket);
}

export async function udpWire(scope, url) {
  const { host, port } = addressOf(url);
  const socket = dgram.createSocket(net.isIPv6(host) ? "udp6" : "udp4");
  defer(scope, () => socket.close());
  await new Promise((resolve) => socket.connect(port, host, resolve));
  const link = Object.assign(new EventEmitter(), { send: (text) => socket.send(text) });
  socket.on("message", (packet) => link.emit("message", packet.toString()));
  return new Wire(link, socket);
}

function lineServer(dialect) {
  const api = createApi();
  return net.createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => {});
    DIALECTS[dialect].serve(lineLink(socket, socket), api);
  });
}

/** As WORKERS in ends.mjs. */
export const SOCKET_WORKERS = {
  async tcp(scope, dialect) {
    const { port } = await listen(scope, lineServer(dialect));
    return { dialect, url: `tcp://localhost:${port}` };
  },
  async unix(scope, dialect) {
    const path = socketFile(scope);
    const server = lineServer(dialect).listen(path);
    await once(server, "listening");
    defer(scope, () => server.close());
    return { dialect, url: `unix://${path}` };
  },
};

export async function udpWorker(scope, dialect) {
  const socket = dgram.createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  defer(scope, () => socket.close());
  let sender;
  const link = Object.assign(new EventEmitter(), { send: (text) => socket.send(text, sender.port, sender.address) });
  socket.on("message", (packet, from) => {
    sender = from;
    link.emit("message", packet.toString());
  });
  DIALECTS[dialect].serve(link, createApi());
  return { dialect, url: `udp://localhost:${socket.address().port}` };
}

/** A JSON-RPC request. */
export const ask = (method, ...params) => ({ jsonrpc: "2.0", id: 1, method, params });
