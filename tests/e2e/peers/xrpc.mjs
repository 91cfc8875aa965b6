// xRPC has no library: its document's point is that a client and a server are a few lines each.
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { argumentsOf, handlersOf } from "../support/api.mjs";
import { CANCEL, Flows, NEXT } from "./flows.mjs";
import { PendingCalls } from "./pending.mjs";

export const PATH = "/rpc";

function resultOf({ result, error }) {
  if (error) throw Object.assign(new Error(), error);
  return result;
}

export function connectHttp(url) {
  const post = (method, body) => fetch(`${url}/${method}`, { method: "POST", body: JSON.stringify(body) });
  return {
    call: async (method, params) => resultOf(await (await post(method, { params })).json()),
    notify: (method, params) => post(method, { id: null, params }),
  };
}

async function outcomeOf(methods, method, params = {}) {
  if (!Object.hasOwn(methods, method)) return { error: { code: -32601, message: `no method ${method}` } };
  const isFlowControl = method === NEXT || method === CANCEL;
  if (Array.isArray(params) && !isFlowControl) return { error: { code: -32602, message: "xRPC params are named" } };
  try {
    return { result: (await methods[method](params)) ?? null };
  } catch ({ code = -32000, message, data, stack }) {
    return { error: { code, message, data, trace: stack } };
  }
}

function peer(link, api = {}) {
  const pending = new PendingCalls(link);
  const send = (message) => link.send(JSON.stringify(message));
  const request = (method, params) => pending.start((id) => send({ id, method, params })).then(resultOf);
  const flows = new Flows(link, request, (id) => ({ id }));
  const methods = flows.methods(api);
  link.on("message", async (text) => {
    const { id = null, method, params, ...response } = JSON.parse(text);
    if (method === undefined) return pending.settle(id, response);
    const outcome = await outcomeOf(methods, method, params);
    if (id !== null) send({ id, ...outcome });
  });
  return { call: (method, args) => flows.call(method, args), notify: (method, params) => send({ method, params }) };
}

export { peer as connect, peer as serve };

/** Takes the method from the URL alone, and leaves the id out of its answers, as the document's examples do. */
export function httpServer(api) {
  const methods = handlersOf(api, (name, params) => api[name](...argumentsOf(name, params)));
  return http.createServer(async (request, response) => {
    const { id, params } = await readJson(request);
    const running = outcomeOf(methods, decodeURIComponent(request.url.slice(`${PATH}/`.length)), params);
    if (id === null) return response.writeHead(204).end();
    const outcome = await running;
    response.writeHead(outcome.error ? 400 : 200, { "Content-Type": "application/json; charset=utf-8" });
    response.end(JSON.stringify(outcome));
  });
}
