// kkrpc 2.x with callbacks, streams and references, written out here because npm carries only the older 0.x protocol.
import http from "node:http";
import { json as readJson } from "node:stream/consumers";
import { RpcTarget } from "capnweb";
import { postLink } from "../support/links.mjs";
import { isStream } from "../support/streams.mjs";
import { CreditStreams, errorFrom, errorRecord } from "./kkrpc-streams.mjs";
import { PendingCalls } from "./pending.mjs";

export const PATH = "/kkrpc";

export const wrap = (v) => ({ __kkrpc_next_arg__: "value", v });
export const unwrap = (argument) => (argument?.__kkrpc_next_arg__ === "value" ? argument.v : argument);
export const callbackMarker = (id) => ({ __kkrpc_next_arg__: "callback", id });
export const referenceMarker = (id, kind = "object") => ({ __kkrpc_ref__: true, id, kind });
export const streamMarker = (id) => ({ __kkrpc_next_stream__: "async-iterable", id });

export const request = (id, method, ...a) => ({ t: "q", id, op: "call", p: method.split("."), a });

const MARKER = Symbol("the marker that a proxy stands for");

/** Copies JSON data, with each part for which `replace` gives something replaced by that. */
function mapTree(value, replace) {
  if (value === null || (typeof value !== "object" && typeof value !== "function")) return value;
  const replaced = replace(value);
  if (replaced !== undefined) return replaced;
  if (Array.isArray(value)) return value.map((item) => mapTree(item, replace));
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, mapTree(member, replace)]));
}

async function replyTo(id, run) {
  try {
    return { t: "r", id, v: await run() };
  } catch (error) {
    return { t: "r", id, e: errorRecord(error) };
  }
}

function methodOf(api, path) {
  const name = path.join(".");
  if (!Object.hasOwn(api, name)) throw new Error(`${name} is not a function`);
  return api[name];
}

/** Does an op as the library does: it follows any path, through inherited members too. */
function perform(root, op, path, args, value) {
  const follow = (names) =>
    names.reduce((object, name) => {
      if (object === null || object === undefined) throw new Error(`Cannot access ${name} on ${object}`);
      return Object(object)[name];
    }, root);
  if (op === "get") return follow(path);
  const parent = follow(path.slice(0, -1));
  if (op === "set") return Reflect.set(parent, path.at(-1), value);
  return op === "new" ? Reflect.construct(follow(path), args) : Reflect.apply(follow(path), parent, args);
}

class Peer {
  #exported = new Map();
  #nextId = 1;
  #link;
  #answer;
  #pending;
  #streams;

  constructor(link, answer) {
    this.#link = link;
    this.#answer = answer;
    this.#pending = new PendingCalls(link);
    this.#streams = new CreditStreams(link, { encode: (v) => this.#encode(v), decode: (v) => this.#decode(v) });
    link.on("message", (text) => this.#receive(JSON.parse(text)));
    link.on("close", () => [...this.#exported.keys()].forEach((id) => this.#release(id)));
  }

  async request({ a, ...record }) {
    const args = a?.map((argument) => wrap(this.#encode(argument)));
    const { v, e } = await this.#pending.start((id) => this.#send({ t: "q", id, ...record, a: args }));
    if (e) throw errorFrom(e);
    return v;
  }

  #send(record) {
    return this.#link.send(JSON.stringify(record));
  }

  async #receive(record) {
    // Decoded at once, since the next record may release a reference that this one names.
    if (record.t === "r") this.#pending.settle(record.id, { ...record, v: this.#decode(record.v) });
    else if (record.t === "q") this.#send(await replyTo(record.id, async () => this.#encode(await this.#run(record))));
    else if (record.t === "sq" || record.t === "sr") this.#streams.receive(record);
    else throw new Error(`an unexpected record: ${JSON.stringify(record)}`);
  }

  #run({ op, p, a = [], v }) {
    const args = a.map((argument) =>
      argument?.__kkrpc_next_arg__ === "callback" ? this.#callback(argument.id) : this.#decode(unwrap(argument)),
    );
    if (op !== "ref") return this.#answer(op, p, args, this.#decode(v));
    const [id, verb, ...path] = p;
    if (!this.#exported.has(id)) throw new Error(`the reference ${id} is unknown or released`);
    if (verb === "release") return this.#release(id);
    return perform(this.#exported.get(id), verb, path, args, this.#decode(v));
  }

  #release(id) {
    this.#exported.get(id)[Symbol.dispose]?.();
    return this.#exported.delete(id);
  }

  #encode(value) {
    return mapTree(value, (part) => {
      if (part[MARKER]) return part[MARKER];
      if (isStream(part)) return streamMarker(this.#streams.offer(part));
      if (typeof part !== "function" && !(part instanceof RpcTarget)) return undefined;
      const id = `ref-${this.#nextId++}`;
      this.#exported.set(id, part);
      return referenceMarker(id, typeof part);
    });
  }

  #decode(value) {
    return mapTree(value, (part) => {
      if (part.__kkrpc_next_stream__) return this.#streams.read(part.id);
      return part.__kkrpc_ref__ ? (this.#exported.get(part.id) ?? this.#proxy(part, [])) : undefined;
    });
  }

  #callback(id) {
    const callback = (...args) => void this.#send({ t: "cb", id, a: args.map(wrap) });
    return Object.assign(callback, {
      dup: () => callback,
      [Symbol.dispose]: () => this.#send({ t: "cbr", ids: [id] }),
    });
  }

  /** Is used like a Cap'n Web stub: call it or a member, await a member, dispose of it. */
  #proxy(marker, path) {
    const ask = (verb, a) => this.request({ op: "ref", p: [marker.id, verb, ...path], a });
    const own = { [MARKER]: marker, [Symbol.dispose]: () => ask("release").catch(() => {}), dup: () => proxy };
    own.then = path.length > 0 ? (resolve, reject) => ask("get").then(resolve, reject) : undefined;
    const proxy = new Proxy(() => {}, {
      get: (_, name) =>
        Object.hasOwn(own, name) || typeof name === "symbol" ? own[name] : this.#proxy(marker, [...path, name]),
      apply: (_, __, args) => ask(marker.kind === "function" && path.length === 0 ? "apply" : "call", args),
    });
    return proxy;
  }
}

function peer(link, api = {}) {
  const end = new Peer(link, (op, path, args) => methodOf(api, path)(...args));
  return { call: (method, args = {}) => end.request({ op: "call", p: method.split("."), a: Object.values(args) }) };
}

export { peer as connect, peer as serve };

/** Serves a nested object with every op, where `serve` takes only calls of dotted names. */
export const serveObject = (link, root) => new Peer(link, (...request) => perform(root, ...request));

export const connectHttp = (url) => peer(postLink(url));

export function httpServer(api) {
  return http.createServer(async (request, response) => {
    const { id, p, a = [] } = await readJson(request);
    const reply = await replyTo(id, () => methodOf(api, p)(...a.map(unwrap)));
    response.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify(reply));
  });
}
