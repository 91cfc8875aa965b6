import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { text as readText } from "node:stream/consumers";
import { defer } from "./scope.mjs";
import { eventually, inTime } from "./wait.mjs";

/** Strings and bytes are sent as they are, so that a test can send what JSON.stringify would not. */
export const toWire = (value) => (typeof value === "string" || Buffer.isBuffer(value) ? value : JSON.stringify(value));

/** One request on a connection of its own. Unlike fetch, it sends any header and adds no Content-Type. */
export async function request(url, { method = "GET", headers = {}, body } = {}) {
  const outgoing = http.request(url, { method, headers, agent: false });
  outgoing.end(toWire(body));
  const [response] = await inTime(`the response from ${url}`, once(outgoing, "response"));
  // A refusal may come, and the connection end, while the body is still being sent.
  outgoing.on("error", () => {});
  const text = await readText(response);
  return {
    status: response.statusCode,
    headers: response.headers,
    text,
    get json() {
      return JSON.parse(text);
    },
  };
}

/** Binds an HTTP server to loopback. `stop` also drops its connections, upgraded ones included. */
export async function listen(scope, server, port = 0) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(port, "127.0.0.1"), "listening");
  const stop = () => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    return closed;
  };
  defer(scope, stop);
  return { port: server.address().port, stop };
}

/** A TCP connection for HTTP written by hand. */
export async function rawConnection(scope, url) {
  const { hostname, port, host } = new URL(url);
  const socket = net.connect({ host: hostname, port, noDelay: true });
  defer(scope, () => socket.destroy());
  await once(socket, "connect");
  let received = "";
  socket.setEncoding("utf8").on("data", (chunk) => (received += chunk));
  socket.on("error", (error) => (received += `\n(${error.code})`));
  return {
    socket,
    head: (path, ...headers) => [`POST ${path} HTTP/1.1`, `Host: ${host}`, ...headers, "", ""].join("\r\n"),
    receives: (pattern) => eventually(`${pattern} is received`, () => pattern.test(received) && received),
    closes: () => eventually("the connection closes", () => socket.closed),
  };
}
