// xRPC has no library: its document's point is that a client and a server are a few lines each.
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { argumentsOf } from "../api.mjs";
import { PendingCalls } from "./pending.mjs";

export const PATH = "/rpc";

function resultOf({ result, error }) {
  if (error) throw Object.assign(new Error(), error);
  return result;
}

export function connect(link) {
  const pending = new PendingCalls();
  link.on("message", (text) => {
    const response = JSON.parse(text);
    pending.settle(response.id, response);
  });
  return {
    call: (method, params) => pending.start((id) => link.send(JSON.stringify({ id, method, params }))).then(resultOf),
    notify: (method, params) => link.send(JSON.stringify({ method, params })),
  };
}

export function connectHttp(url) {
  const post = (method, body) => fetch(`${url}/${method}`, { method: "POST", body: JSON.stringify(body) });
  return {
    call: async (method, params) => resultOf(await (await post(method, { params })).json()),
    notify: (method, params) => post(method, { id: null, params }),
  };
}

async function outcomeOf(api, method, params = {}) {
  if (!Object.hasOwn(api, method)) return { error: { code: -32601, message: `no method ${method}` } };
  if (Array.isArray(params)) return { error: { code: -32602, message: "xRPC params are named" } };
  try {
    return { result: (await api[method](...argumentsOf(method, params))) ?? null };
  } catch ({ code = -32000, message, data, stack }) {
    return { error: { code, message, data, trace: stack } };
  }
}

export function serve(link, api) {
  link.on("message", async (text) => {
    const { id = null, method, params } = JSON.parse(text);
    const outcome = await outcomeOf(api, method, params);
    if (id !== null) link.send(JSON.stringify({ id, ...outcome }));
  });
}

/** Takes the method from the URL alone, and leaves the id out of its answers, as the document's examples do. */
export function httpServer(api) {
  return http.createServer(async (request, response) => {
    const { id, params } = await readJson(request);
    const running = outcomeOf(api, decodeURIComponent(request.url.slice(`${PATH}/`.length)), params);
    if (id === null) return response.writeHead(204).end();
    const outcome = await running;
    response.writeHead(outcome.error ? 400 : 200, { "Content-Type": "application/json; charset=utf-8" });
    response.end(JSON.stringify(outcome));
  });
}
