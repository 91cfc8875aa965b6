// XIDL on the json-rpc-2.0 library: named params, wrapped results, and the document's stream profile.
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { argumentsOf, handlersOf, streamsOf } from "../support/api.mjs";
import { postLink } from "../support/links.mjs";
import { Channel, collect, isStream, iteratorOf } from "../support/streams.mjs";
import { endpoint } from "./jsonrpc.mjs";

export const PATH = "/xidl";

/** Both directions of the one stream that a method may have on a connection. */
class Exchange {
  #sent = 0;
  #seen = 0;
  #source;
  #stopped = false;
  incoming;
  /** Until the opening is answered, frames may still come from a cancelled stream of the same method. */
  opening = false;

  constructor(link, rpc, method, { cancelsOnReturn }) {
    Object.assign(this, { link, rpc, method });
    this.incoming = new Channel({ onCancel: () => cancelsOnReturn && this.#cancel() });
  }

  listen() {
    for (const verb of ["push", "close", "cancel"])
      this.rpc.addMethod(`${this.method}.${verb}`, (frame) => this.#receive(frame));
  }

  async send(items) {
    try {
      this.#source = iteratorOf(await items);
      while (!this.#stopped) {
        const { done, value } = await this.#source.next();
        if (done) return this.#frame("close", { kind: "complete" });
        this.#frame("push", { kind: "next", data: value });
        await this.link.drained();
      }
      this.#source.return();
    } catch ({ code = -32000, message }) {
      this.#frame("close", { kind: "error", err: { code, message } });
    }
  }

  stop(reason) {
    this.#stopped = true;
    this.#source?.return();
    this.incoming.fail(new Error(reason));
  }

  #cancel() {
    this.#frame("cancel", { kind: "cancel" });
    this.stop("cancelled");
  }

  #frame(verb, envelope) {
    if (!this.#stopped) this.rpc.notify(`${this.method}.${verb}`, { seq: ++this.#sent, ...envelope });
  }

  #receive({ seq, kind, data, err }) {
    if (this.opening && this.#seen === 0 && seq !== 1) return;
    if (seq !== ++this.#seen) this.stop(`seq ${seq} came in place of ${this.#seen}`);
    else if (kind === "next") this.incoming.push(data);
    else if (kind === "complete") this.incoming.end();
    else if (kind === "error") this.incoming.fail(Object.assign(new Error(), err));
    else if (kind === "cancel") this.stop("the other end cancelled");
  }
}

async function plainCall(api, name, params) {
  if (Array.isArray(params)) throw Object.assign(new Error("XIDL params are named"), { code: -32602 });
  const value = await api[name](...argumentsOf(name, params));
  return value === undefined ? {} : { return: value };
}

async function* resultOf(run) {
  yield await run();
}

function peer(link, api = {}) {
  const exchanges = new Map();
  link.on("close", () => exchanges.forEach((exchange) => exchange.stop("the connection closed")));

  function open(method, options) {
    exchanges.get(method)?.stop("the method was opened anew");
    exchanges.set(method, new Exchange(link, rpc, method, options));
    return exchanges.get(method);
  }

  function handle(name, params) {
    const { takes, gives } = streamsOf(name);
    if (!takes && !gives) return plainCall(api, name, params);
    const exchange = open(name, { cancelsOnReturn: false });
    exchange.listen();
    const args = argumentsOf(name, params);
    if (takes) args.splice(-1, 1, exchange.incoming);
    // The answer to the opening goes first.
    setImmediate(() => exchange.send(gives ? api[name](...args) : resultOf(() => api[name](...args))));
    return null;
  }

  async function call(method, args = {}) {
    const { takes, gives } = streamsOf(method);
    if (!takes && !gives) return (await rpc.request(method, args)).return;
    const exchange = open(method, { cancelsOnReturn: true });
    exchange.listen();
    exchange.opening = true;
    await rpc.request(method, Object.fromEntries(Object.entries(args).filter(([, value]) => !isStream(value))));
    exchange.opening = false;
    if (takes) exchange.send(Object.values(args).find(isStream));
    if (gives) return exchange.incoming;
    return (await collect(exchange.incoming).finally(() => exchange.stop("the call has ended")))[0];
  }

  const rpc = endpoint(link, handlersOf(api, handle));
  return { call, notify: (method, args) => rpc.notify(method, args) };
}

export { peer as connect, peer as serve };

export function connectHttp(url) {
  const rpc = endpoint(postLink(url), {});
  return {
    call: async (method, args = {}) => (await rpc.request(method, args)).return,
    notify: (method, args) => rpc.notify(method, args),
  };
}

export function httpServer(api) {
  const handlers = handlersOf(api, (name, params) => plainCall(api, name, params));
  const { server } = endpoint(postLink(), handlers);
  return http.createServer(async (request, response) => {
    const reply = await server.receive(await readJson(request));
    response.writeHead(reply ? 200 : 204, { "Content-Type": "application/json" }).end(reply && JSON.stringify(reply));
  });
}
