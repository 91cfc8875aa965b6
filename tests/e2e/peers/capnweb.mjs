// Cap'n Web on the real package.
import http from "node:http";
import { newHttpBatchRpcSession, nodeHttpBatchRpcResponse, RpcSession } from "capnweb";
import { Channel, DONE, isStream, iteratorOf, makeStream } from "../support/streams.mjs";

export const PATH = "/capnweb";

export function sessionOn(link, main) {
  const frames = new Channel();
  link.on("message", (text) => frames.push(text));
  link.on("close", () => frames.fail(new Error("the connection closed")));
  const transport = { send: async (text) => link.send(text), receive: async () => (await frames.next()).value };
  return new RpcSession(transport, main);
}

export function toReadable(value) {
  if (!isStream(value) || value instanceof ReadableStream) return value;
  const items = iteratorOf(value);
  let cancelled = false;
  async function pull(controller) {
    const { done, value } = await items.next();
    if (cancelled) return;
    if (done) controller.close();
    else controller.enqueue(value);
  }
  function cancel() {
    cancelled = true;
    items.return();
  }
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

function fromReadable(value) {
  if (!(value instanceof ReadableStream)) return value;
  const reader = value.getReader();
  return makeStream(
    () => reader.read().then((step) => (step.done ? DONE : step)),
    () => reader.cancel().catch(() => {}),
  );
}

async function callOn(api, method, args = {}) {
  const target = method.split(".").reduce((stub, name) => stub[name], api);
  return fromReadable(await target(...Object.values(args).map(toReadable)));
}

export function connect(link) {
  const session = sessionOn(link);
  const api = session.getRemoteMain();
  return { api, session, call: (method, args) => callOn(api, method, args) };
}

export const connectHttp = (url) => ({ call: (method, args) => callOn(newHttpBatchRpcSession(url), method, args) });

/** The API as nested objects, since a Cap'n Web path is followed a segment at a time. */
function mainOf(api) {
  const main = {};
  for (const [name, method] of Object.entries(api)) {
    const path = name.split(".");
    const parent = path.slice(0, -1).reduce((object, segment) => (object[segment] ??= {}), main);
    parent[path.at(-1)] = async (...args) => toReadable(await method(...args.map(fromReadable)));
  }
  return main;
}

export const serve = (link, api) => sessionOn(link, mainOf(api));

export function httpServer(api) {
  return http.createServer((request, response) => nodeHttpBatchRpcResponse(request, response, mainOf(api)));
}
