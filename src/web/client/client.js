/** @import { CallOptions, Message, Options, Params } from "./index.js" */
import { abortable, ignore, lost, needsHttp, RpcError } from "./errors.js";
import { eventItems, httpResult } from "./http.js";
import { Link } from "./link.js";
import { encode, isStream, needsSocket } from "./params.js";

const COLLECTED_ITEMS = 1_000_000;
const RECONNECT_MS = { first: 250, longest: 10_000, connecting: 10_000 };

export class Client {
  #url;
  #options;
  #closing = new AbortController();
  /** @type {Link | undefined} */
  #link;
  /** @type {Promise<Link> | undefined} */
  #connecting;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #retry;
  /**
   * Gives up the WebSocket that is open or opening.
   * @type {(() => void) | undefined}
   */
  #abandon;
  #pause = RECONNECT_MS.first;

  /** @param {Options} [options] */
  constructor(options = {}) {
    this.#url = new URL(options.url ?? new URL("rpc", import.meta.url), globalThis.location?.href);
    this.#options = { websocket: "WebSocket" in globalThis, ...options };
    if (this.#options.websocket) this.#connect().catch(ignore);
  }

  /** The way that a call would go now. */
  get transport() {
    return this.#link ? "websocket" : "http";
  }

  /**
   * Calls a method. A stream that it returns is collected into an array. Nothing ever runs twice.
   * @template [T=any]
   * @param {string} method @param {Params} [params] @param {CallOptions} [options] @returns {Promise<T>}
   */
  async call(method, params, { signal } = {}) {
    const link = this.#link ?? (await this.#linkFor(params, signal));
    signal?.throwIfAborted();
    if (!link) return this.#callOverHttp(method, params, signal);
    const result = await this.#callOverLink(link, method, params, signal);
    if (!isStream(result)) return result;
    const items = [];
    for await (const item of result) {
      if (items.push(item) > COLLECTED_ITEMS)
        throw new RpcError({ code: -32013, codename: "too-large", message: "too many items to collect; use stream()" });
    }
    return /** @type {T} */ (items);
  }

  /**
   * Yields the items of a method's stream, or its one plain result. Leaving the loop cancels the stream.
   * @template [T=any]
   * @param {string} method @param {Params} [params] @param {CallOptions} [options] @returns {AsyncGenerator<T, void>}
   */
  async *stream(method, params, { signal } = {}) {
    const link = this.#link ?? (await this.#linkFor(params, signal));
    signal?.throwIfAborted();
    if (link) {
      const result = await this.#callOverLink(link, method, params, signal);
      return yield* isStream(result) ? result : [result];
    }
    const response = await this.#post({ id: 1, method, params }, "text/event-stream", signal);
    if (response.body && response.headers.get("Content-Type")?.startsWith("text/event-stream"))
      return yield* eventItems(response.body);
    yield await httpResult(response);
  }

  /**
   * Sends a call whose outcome is not wanted.
   * @param {string} method
   * @param {Params} [params]
   */
  async notify(method, params) {
    if (this.#link) return this.#link.send({ method, params });
    const response = await this.#post({ method, params }, "application/json");
    if (!response.ok) await httpResult(response);
  }

  /** Fails all that is pending, and connects no more. */
  close() {
    clearTimeout(this.#retry);
    this.#closing.abort(lost("the client is closed"));
  }

  /** @type {(method: string, params?: Params, signal?: AbortSignal) => Promise<any>} */
  async #callOverHttp(method, params, signal) {
    return httpResult(await this.#post({ id: 1, method, params }, "application/json", signal));
  }

  /** @type {(link: Link, method: string, params?: Params, signal?: AbortSignal) => Promise<any>} */
  #callOverLink(link, method, params, signal) {
    return link.call(method, params, signal).catch((error) => {
      if (!needsHttp(error) || needsSocket(params)) throw error;
      return this.#callOverHttp(method, params, signal);
    });
  }

  async #token() {
    const { token } = this.#options;
    return typeof token === "function" ? token() : token;
  }

  /** @type {(message: Message, accept: string, signal?: AbortSignal) => Promise<Response>} */
  async #post(message, accept, signal) {
    const body = encode(message);
    const token = await this.#token();
    const headers = {
      "Content-Type": "application/json",
      Accept: accept,
      ...(token && { Authorization: `Bearer ${token}` }),
    };
    signal = AbortSignal.any([this.#closing.signal, ...(signal ? [signal] : [])]);
    const { credentials } = this.#options;
    const response = await fetch(this.#url, { method: "POST", headers, body, signal, credentials }).catch((error) => {
      throw signal.aborted ? signal.reason : lost(`the gateway cannot be reached: ${error.message}`);
    });
    if (response.headers.has("Rpcgate-Cookie") && this.#options.websocket) {
      // A WebSocket stays with the user whose cookie opened it.
      this.#abandon?.();
      this.#connect().catch(ignore);
    }
    return response;
  }

  /**
   * Callbacks and stream arguments wait for the WebSocket.
   * @param {Params} [params]
   * @param {AbortSignal} [signal]
   */
  #linkFor(params, signal) {
    if (!needsSocket(params)) return undefined;
    if (!this.#options.websocket) throw new TypeError("callbacks and stream arguments need the WebSocket");
    return abortable(this.#connect(), signal);
  }

  #connect() {
    clearTimeout(this.#retry);
    return (this.#connecting ??= this.#open().catch((error) => {
      this.#reconnectLater();
      throw error;
    }));
  }

  /** @returns {Promise<Link>} */
  async #open() {
    const url = new URL(this.#url.href.replace(/^http/, "ws"));
    const token = await this.#token();
    if (token) url.searchParams.set("access_token", token);
    const { signal } = this.#closing;
    signal.throwIfAborted();
    const socket = new WebSocket(url);
    return new Promise((resolve, reject) => {
      const detach = () => {
        this.#abandon = undefined;
        clearTimeout(patience);
        signal.removeEventListener("abort", onAbort);
        socket.onopen = socket.onmessage = socket.onerror = socket.onclose = null;
        socket.close();
      };
      /** @param {RpcError} error */
      const end = (error) => {
        detach();
        if (!this.#link) return reject(error);
        this.#link.end(error);
        this.#link = undefined;
        this.#reconnectLater();
        this.#options.onTransport?.("http");
      };
      this.#abandon = () => {
        if (this.#link) return end(lost("the WebSocket was closed, because the user signed in or out"));
        detach();
        resolve(this.#open());
      };
      const onAbort = () => end(signal.reason);
      const patience = setTimeout(() => end(lost("the WebSocket did not open in time")), RECONNECT_MS.connecting);
      signal.addEventListener("abort", onAbort);
      socket.onerror = () => end(lost(this.#link ? "the WebSocket broke" : "the WebSocket could not be opened"));
      socket.onclose = ({ code, reason }) => end(lost(`the WebSocket closed: ${reason || code}`));
      socket.onopen = () => {
        clearTimeout(patience);
        this.#pause = RECONNECT_MS.first;
        resolve((this.#link = new Link(socket)));
        this.#options.onTransport?.("websocket");
      };
    });
  }

  #reconnectLater() {
    this.#connecting = undefined;
    if (this.#closing.signal.aborted) return;
    // The jitter keeps the pages of a restarted gateway from all coming back at once.
    this.#retry = setTimeout(() => this.#connect().catch(ignore), this.#pause * (0.5 + Math.random() / 2));
    this.#pause = Math.min(this.#pause * 2, RECONNECT_MS.longest);
  }
}

/** @param {Options} [options] */
export const connect = (options) => new Client(options);
