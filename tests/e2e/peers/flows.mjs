// Kotlin flows, which JSON-RPC and xRPC share: a stream is an id, and its reader asks for each item.
import { argumentsOf, handlersOf, streamsOf } from "../support/api.mjs";
import { DONE, isStream, iteratorOf, makeStream } from "../support/streams.mjs";

export const NEXT = "kotlinx.rpc.jsonrpc.internal.nextFlowValue";
export const CANCEL = "kotlinx.rpc.jsonrpc.internal.cancelFlow";
export const COMPLETE = -32001;

export class Flows {
  #offered = new Map();
  #nextId = 500;
  #request;
  #paramsOf;

  constructor(link, request, paramsOf = (id) => [id]) {
    this.#request = request;
    this.#paramsOf = paramsOf;
    link.on("close", () => this.#offered.forEach((items) => items.return()));
  }

  async call(method, args) {
    const entries = args && Object.entries(args).map(([name, value]) => [name, this.#offer(value)]);
    const result = await this.#request(method, entries && (Array.isArray(args) ? args : Object.fromEntries(entries)));
    return streamsOf(method).gives ? this.#read(result) : result;
  }

  /** The handlers of the API's methods, and of the two that flows reserve. */
  methods(api) {
    return {
      ...handlersOf(api, async (name, params) => {
        const args = argumentsOf(name, params);
        if (streamsOf(name).takes) args.push(this.#read(args.pop()));
        return this.#offer(await api[name](...args));
      }),
      [NEXT]: (params) => this.#next(Object.values(params)[0]),
      [CANCEL]: (params) => this.#cancel(Object.values(params)[0]),
    };
  }

  #offer(value) {
    if (!isStream(value)) return value;
    this.#offered.set(this.#nextId, iteratorOf(value));
    return this.#nextId++;
  }

  async #next(id) {
    const { done, value } = (await this.#offered.get(id)?.next()) ?? DONE;
    if (!done) return value;
    this.#offered.delete(id);
    throw Object.assign(new Error("the flow is complete"), { code: COMPLETE });
  }

  #cancel(id) {
    this.#offered.get(id)?.return();
    this.#offered.delete(id);
  }

  #read(id) {
    let open = true;
    const next = async () => {
      try {
        return open ? { done: false, value: await this.#request(NEXT, this.#paramsOf(id)) } : DONE;
      } catch (error) {
        const wasOpen = open;
        open = false;
        if (error.code === COMPLETE || !wasOpen) return DONE;
        throw error;
      }
    };
    const cancel = () => {
      if (open) this.#request(CANCEL, this.#paramsOf(id)).catch(() => {});
      open = false;
    };
    return makeStream(next, cancel);
  }
}
