/** @import { RpcError } from "./errors.js" */
/** @import { Message, Params } from "./index.js" */
import { abortable, ignore, resultOf } from "./errors.js";
import { encode, isStream, needsSocket } from "./params.js";

const NEXT = "kotlinx.rpc.jsonrpc.internal.nextFlowValue";
const CANCEL = "kotlinx.rpc.jsonrpc.internal.cancelFlow";
const COMPLETE = -32001;
const PULLS_AHEAD = 16;

/** One open WebSocket, and all that ends with it. */
export class Link {
  #socket;
  #nextId = 1;
  /** @type {Map<unknown, (answer: Message) => void>} */
  #pending = new Map();
  /** @type {Map<unknown, Function>} */
  #callbacks = new Map();
  /** @type {Map<unknown, AsyncIterator<unknown>>} */
  #offered = new Map();
  /** @type {RpcError | undefined} */
  #ended;

  /** @param {WebSocket} socket */
  constructor(socket) {
    this.#socket = socket;
    socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
  }

  /** @param {RpcError} error */
  end(error) {
    const answer = { error: (this.#ended ??= error) };
    for (const settle of this.#pending.values()) settle(answer);
    for (const id of [...this.#callbacks.keys(), ...this.#offered.keys()]) this.#release(id);
    this.#pending.clear();
  }

  /**
   * Gives the result or, if that is a stream, its items.
   * @type {(method: string, params?: Params, signal?: AbortSignal) => Promise<any>}
   */
  async call(method, params, signal) {
    /** @type {unknown[]} */
    const lent = [];
    const release = () => lent.forEach((id) => this.#release(id));
    let answered;
    try {
      answered = this.#request(method, params && needsSocket(params) ? this.#lend(params, lent) : params);
      if (lent.length > 0) signal?.addEventListener("abort", release, { once: true });
      const answer = await abortable(answered, signal);
      return answer.stream ? this.#read(answer.result, signal) : resultOf(answer);
    } catch (error) {
      release();
      answered?.then((late) => {
        if (late.stream) this.#request(CANCEL, [late.result]);
      });
      throw error;
    }
  }

  /** @param {Message} message */
  send(message) {
    if (!this.#ended) this.#socket.send(encode(message));
  }

  /**
   * Never rejects.
   * @type {(method: string, params: unknown) => Promise<Message>}
   */
  #request(method, params) {
    if (this.#ended) return Promise.resolve({ error: this.#ended });
    const id = this.#nextId++;
    this.send({ id, method, params });
    return new Promise((resolve) => this.#pending.set(id, resolve));
  }

  /**
   * Puts a name in place of each callback, and an id in place of each stream.
   * @type {(params: Params, lent: unknown[]) => Params}
   */
  #lend(params, lent) {
    const entries = Object.entries(params).map(([name, value]) => {
      if (typeof value !== "function" && !isStream(value)) return [name, value];
      const id = isStream(value) ? this.#nextId++ : `callback${this.#nextId++}`;
      if (isStream(value)) this.#offered.set(id, value[Symbol.asyncIterator]());
      else this.#callbacks.set(id, value);
      lent.push(id);
      return [name, id];
    });
    return Array.isArray(params) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
  }

  /** @param {unknown} id */
  #release(id) {
    Promise.resolve(this.#offered.get(id)?.return?.()).catch(ignore);
    this.#offered.delete(id);
    this.#callbacks.delete(id);
  }

  /** @param {unknown} flow @param {AbortSignal} [signal] */
  async *#read(flow, signal) {
    const pulls = [];
    let ended = false;
    const cancel = () => {
      if (!ended) this.#request(CANCEL, [flow]);
      ended = true;
    };
    signal?.addEventListener("abort", cancel);
    try {
      for (;;) {
        signal?.throwIfAborted();
        while (pulls.length < PULLS_AHEAD) pulls.push(this.#request(NEXT, [flow]));
        const answer = await abortable(/** @type {Promise<Message>} */ (pulls.shift()), signal);
        ended = Boolean(answer.error);
        if (answer.error?.code === COMPLETE) return;
        yield resultOf(answer);
      }
    } finally {
      signal?.removeEventListener("abort", cancel);
      cancel();
    }
  }

  /** @param {Message} message */
  #receive(message) {
    const { id, method, params } = message;
    if (method === undefined) {
      this.#pending.get(id)?.(message);
      this.#pending.delete(id);
    } else if (method === NEXT) {
      this.#produce(id, Object.values(params)[0]);
    } else if (method === CANCEL) {
      this.#release(Object.values(params)[0]);
      if (id != null) this.send({ id, result: null });
    } else if (id != null) {
      this.send({ id, error: { code: -32601, message: `this client has no method ${method}` } });
    } else {
      this.#callbacks.get(method)?.(...(Array.isArray(params) ? params : [params]));
    }
  }

  /**
   * Answers a pull. A stream that was given up fails, so that it never looks complete.
   * @param {unknown} id
   * @param {unknown} flow
   */
  async #produce(id, flow) {
    try {
      const next = await this.#offered.get(flow)?.next();
      if (!next || !this.#offered.has(flow)) throw new Error("the stream was cancelled");
      if (!next.done) return this.send({ id, result: next.value ?? null });
      this.send({ id, error: { code: COMPLETE, message: "the stream is complete" } });
    } catch (error) {
      this.send({ id, error: { code: -32000, message: error instanceof Error ? error.message : String(error) } });
    }
    this.#release(flow);
  }
}
