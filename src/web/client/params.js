/** @import { CallOptions, Params } from "./index.js" */
import { jsonWithBytes } from "./bytes.js";
import { ignore } from "./errors.js";

/** @type {(value: any) => value is AsyncIterable<unknown>} */
export const isStream = (value) => typeof value?.[Symbol.asyncIterator] === "function";
/** @param {unknown} value */
const isLive = (value) => typeof value === "function" || isStream(value);

/**
 * Refuses callbacks and streams, which JSON.stringify would drop without a word.
 * @param {unknown} message
 */
export const encode = (message) =>
  jsonWithBytes(message, (name, value) => {
    if (isLive(value)) throw new TypeError(`${name}: a callback or stream can only be a parameter of call() or stream()`);
  });

/**
 * Puts an id in front, where the gateway finds it even in a message that is too large to read.
 * @param {unknown} id
 * @param {string} json An object.
 */
export const withId = (id, json) => `{"id":${JSON.stringify(id)}${json === "{}" ? "" : ","}${json.slice(1)}`;

/** The callbacks and streams that one call lends to the gateway. */
export class Loan {
  /** @type {Map<unknown, Function>} */
  callbacks = new Map();
  /** @type {Map<unknown, AsyncIterator<unknown>>} */
  streams = new Map();
  /** The params, with a name in place of each callback and an id in place of each stream. */
  params;
  ended = false;
  /** Tells the link that has taken the loan. */
  onEnd = ignore;
  #options;
  #onAbort = () => this.end(this.#options.signal?.reason);

  /**
   * Gives nothing for params that need no WebSocket.
   * @type {(params: Params | undefined, options: CallOptions, newId: () => number) => Loan | undefined}
   */
  static of(params, options, newId) {
    return params && Object.values(params).some(isLive) ? new Loan(params, options, newId) : undefined;
  }

  /** @param {Params} params @param {CallOptions} options @param {() => number} newId */
  constructor(params, options, newId) {
    const entries = Object.entries(params).map(([name, value]) => {
      if (!isLive(value)) return [name, value];
      const id = isStream(value) ? newId() : `callback${newId()}`;
      if (isStream(value)) this.streams.set(id, value[Symbol.asyncIterator]());
      else this.callbacks.set(id, /** @type {Function} */ (value));
      return [name, id];
    });
    this.params = Array.isArray(params) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
    this.#options = options;
    options.signal?.addEventListener("abort", this.#onAbort);
  }

  /** @param {unknown} error */
  end(error) {
    this.endCallbacks(error);
    for (const id of this.streams.keys()) this.endStream(id);
  }

  /** @param {unknown} error */
  endCallbacks(error) {
    const { onClose } = this.#options;
    // In a microtask of its own, what the handler throws or calls cannot disturb the closing of a connection.
    if (onClose && this.callbacks.size > 0) queueMicrotask(() => onClose(error));
    this.callbacks.clear();
    this.#endIfEmpty();
  }

  /** @param {unknown} id */
  endStream(id) {
    const stream = this.streams.get(id);
    this.streams.delete(id);
    (async () => stream?.return?.())().catch(ignore);
    this.#endIfEmpty();
  }

  #endIfEmpty() {
    if (this.ended || this.callbacks.size + this.streams.size > 0) return;
    this.ended = true;
    this.#options.signal?.removeEventListener("abort", this.#onAbort);
    this.onEnd();
  }
}
