// rpcgate's client for browsers. It speaks xRPC, over HTTP until its WebSocket is up.
//
//   import { connect } from "/client.js";
//   const rpc = connect();
//   const books = await rpc.call("book.list", { page: 1 });
//   for await (const line of rpc.stream("log.follow")) console.log(line);

/**
 * @typedef {object} Options
 * @property {string | URL} [url] The xRPC endpoint. Default: `rpc`, beside this file.
 * @property {string | (() => string | Promise<string>)} [token] A function is asked for each request and connection.
 * @property {RequestCredentials} [credentials] `include` sends and takes the cookie of a gateway on another origin.
 * @property {boolean} [websocket] False keeps every call on HTTP.
 * @property {(transport: "http" | "websocket") => void} [onTransport] Told when new calls go another way.
 *
 * @typedef {Record<string, unknown> | unknown[]} Params A function in it is a callback, an async iterable a stream.
 * @typedef {{ signal?: AbortSignal }} CallOptions
 * @typedef {{ code: number, message: string, codename?: string, level?: string, validations?: any, data?: any }} Fault
 * @typedef {{ id?: unknown, method?: string, params?: any, result?: any, error?: any, stream?: boolean }} Message
 */

const NEXT = "kotlinx.rpc.jsonrpc.internal.nextFlowValue";
const CANCEL = "kotlinx.rpc.jsonrpc.internal.cancelFlow";
const COMPLETE = -32001;
const PULLS_AHEAD = 16;
const COLLECTED_ITEMS = 1_000_000;
const RECONNECT_MS = { first: 250, longest: 10_000, connecting: 10_000 };

/** A call's fault, or the loss of its connection (code -32010, codename `connection-lost`). */
export class RpcError extends Error {
  name = "RpcError";

  /** @param {Fault} error */
  constructor({ code, message, codename = "error", level = "error", validations = {}, data }) {
    super(message);
    this.code = code;
    this.codename = codename;
    /** `warning` for the caller's own mistakes. */
    this.level = level;
    /** @type {Record<string, string[]>} The problems of each field. */
    this.validations = validations;
    this.data = data;
  }
}

/** @param {string} message */
const lost = (message) => new RpcError({ code: -32010, codename: "connection-lost", message });
/** @type {(value: any) => value is AsyncIterable<unknown>} */
const isStream = (value) => typeof value?.[Symbol.asyncIterator] === "function";
/** @param {Params} [params] */
const needsSocket = (params) =>
  Object.values(params ?? {}).some((each) => typeof each === "function" || isStream(each));
/**
 * Whether the gateway refused to run a call on the WebSocket, because its answer sets a cookie.
 * @param {unknown} error
 */
const needsHttp = (error) => error instanceof RpcError && error.code === -32014 && error.codename === "needs-http";
const ignore = () => {};

/**
 * JSON.stringify would drop these without a word.
 * @param {Message} message
 */
const encode = (message) =>
  JSON.stringify(message, (name, value) => {
    if (typeof value !== "function" && !isStream(value)) return value;
    throw new TypeError(`${name}: a callback or stream can only be a parameter of call() or stream()`);
  });

/** @param {Message} answer */
function resultOf(answer) {
  if (answer.error) throw new RpcError(answer.error);
  return answer.result;
}

/** @type {<T>(promise: Promise<T>, signal?: AbortSignal) => Promise<T>} */
function abortable(promise, signal) {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** One open WebSocket, and all that ends with it. */
class Link {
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

/**
 * The items of a server-sent event stream.
 * @param {ReadableStream<BufferSource>} body
 */
async function* eventItems(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = "", chunk; !(chunk = await reader.read()).done;) {
      const events = (rest + chunk.value).split("\n\n");
      rest = events.pop() ?? "";
      for (const event of events) {
        const [kind, data] = [/(?:^|\n)event: ?([^\n]*)/, /(?:^|\n)data: ?([^\n]*)/].map(
          (field) => field.exec(event)?.[1],
        );
        if (kind === "end") return;
        if (kind === "error") throw new RpcError(JSON.parse(data ?? "{}"));
        if (data !== undefined) yield JSON.parse(data);
      }
    }
  } catch (error) {
    // That is how fetch reports a broken connection.
    if (!(error instanceof TypeError)) throw error;
  } finally {
    reader.cancel().catch(ignore);
  }
  throw lost("the stream was cut off");
}

/** @param {Response} response */
async function httpResult(response) {
  const answer = await response.json().catch((error) => {
    // Anything else is the reason of an aborted signal.
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
  });
  if (answer?.error?.message !== undefined || (response.ok && answer)) return resultOf(answer);
  throw lost(`no answer came from the gateway (HTTP status ${response.status})`);
}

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

/**
 * What one control adds to the params; undefined for nothing.
 * @param {HTMLInputElement | HTMLSelectElement} control
 */
function valueOf(control) {
  if ("options" in control)
    return control.multiple ? Array.from(control.selectedOptions, ({ value }) => value) : control.value;
  const { type, value, checked } = control;
  if (type === "checkbox" && !control.hasAttribute("value")) return checked;
  if (type === "checkbox" || type === "radio") return checked ? value : undefined;
  if (type === "number" || type === "range") return value === "" ? undefined : Number(value);
  if (type === "file" && value !== "") throw new TypeError(`${control.name}: read the file, and add it to the params`);
  return ["file", "submit", "button", "reset", "image"].includes(type) ? undefined : value;
}

/**
 * A form's controls as params. Numbers and checkboxes keep their type, `a.b` nests, and a name that ends in `[]`
 * or is shared by several controls gives an array.
 * @param {HTMLFormElement} form
 */
export function formToParams(form) {
  // A control named "elements" would hide form.elements.
  const all = /** @type {HTMLInputElement[]} */ ([...Reflect.get(HTMLFormElement.prototype, "elements", form)]);
  const controls = all.filter((each) => each.name && each.matches(":is(input, select, textarea):enabled"));
  /** @type {Record<string, unknown>} */
  const params = {};
  for (const name of new Set(controls.map((each) => each.name))) {
    const group = controls.filter((each) => each.name === name);
    const values = group.map(valueOf).filter((each) => each !== undefined);
    const isList = name.endsWith("[]") || (group.length > 1 && group[0].type !== "radio");
    const value = isList ? values.flat() : values[0];
    if (value === undefined) continue;
    const path = name.replace(/\[\]$/, "").split(".");
    path.reduce((/** @type {any} */ parent, key, index) => {
      const isLast = index === path.length - 1;
      if (Object.hasOwn(parent, key) && (isLast || typeof parent[key] !== "object"))
        throw new TypeError(`${name} clashes with another control's name`);
      // Defined, not assigned, so that a name such as __proto__ is a member like any other.
      const member = { value: isLast ? value : {}, enumerable: true, writable: true, configurable: true };
      return (Object.hasOwn(parent, key) ? parent : Object.defineProperty(parent, key, member))[key];
    }, params);
  }
  return params;
}
