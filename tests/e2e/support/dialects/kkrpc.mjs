// The default channel of kkrpc 2.x, written out here because npm carries only the older 0.x protocol.
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { postLink } from "../links.mjs";
import { PendingCalls } from "./pending.mjs";

export const PATH = "/kkrpc";

export const wrap = (v) => ({ __kkrpc_next_arg__: "value", v });
export const unwrap = (argument) => (argument?.__kkrpc_next_arg__ === "value" ? argument.v : argument);

export function connect(link) {
  const pending = new PendingCalls();
  link.on("message", (text) => {
    const record = JSON.parse(text);
    if (record.t !== "r") throw new Error(`an unexpected record: ${text}`);
    pending.settle(record.id, record);
  });
  return {
    async call(method, args = {}) {
      const request = { t: "q", op: "call", p: method.split("."), a: Object.values(args).map(wrap) };
      const { v, e } = await pending.start((id) => link.send(JSON.stringify({ ...request, id })));
      if (!e) return v;
      const { n, m, ...fields } = e;
      throw Object.assign(new Error(m), { name: n }, fields);
    },
  };
}

export const connectHttp = (url) => connect(postLink(url));

async function replyTo(api, { id, p, a = [] }) {
  try {
    const method = p.join(".");
    if (!Object.hasOwn(api, method)) throw new Error(`${method} is not a function`);
    return { t: "r", id, v: await api[method](...a.map(unwrap)) };
  } catch (error) {
    return { t: "r", id, e: { n: error.name, m: error.message, s: error.stack, ...error } };
  }
}

export function serve(link, api) {
  link.on("message", async (text) => link.send(JSON.stringify(await replyTo(api, JSON.parse(text)))));
}

export function httpServer(api) {
  return http.createServer(async (request, response) => {
    const reply = await replyTo(api, await readJson(request));
    response.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify(reply));
  });
}
