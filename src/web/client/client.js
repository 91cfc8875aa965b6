/** @import { CallOptions, Options, Params } from "./index.js" */
/** @import { Link } from "./link.js" */
import { Connection } from "./connection.js";
import { abortable, anyOf, ignore, lost, needsHttp, tooLarge } from "./errors.js";
import { Endpoint, eventItems, httpResult } from "./http.js";
import { encode, isStream, Loan, withId } from "./params.js";
import { Turns } from "./turns.js";

const COLLECTED_ITEMS = 1_000_000;
/** A page's own listeners of these may run before the client learns that the page is being left. */
const PARTING_EVENTS = ["pagehide", "visibilitychange"];

/**
 * @typedef {object} Outgoing A call or a notification, and how it goes over each transport.
 * @property {string | Promise<string>} json
 * @property {"never" | "briefly" | "fully"} waits For a WebSocket that is opening.
 * @property {AbortSignal} [signal]
 * @property {(link: Link, json: string, token: string) => any} overLink
 * @property {(json: string, token: string, signal: AbortSignal) => Promise<any>} overHttp
 */

export class Client {
  #options;
  #endpoint;
  /** @type {Connection | undefined} */
  #connection;
  #turns = new Turns();
  /** Aborts when the page is hidden, and is then replaced. It aborts for good when the client closes. */
  #visit = new AbortController();
  /** @type {(() => void) | undefined} Set while the page is hidden. It lets the calls go on that wait for it. */
  #resume;
  #lastLentId = 0;

  /** @param {Options} [options] */
  constructor(options = {}) {
    const url = new URL(options.url ?? new URL("rpc", import.meta.url), globalThis.location?.href);
    this.#options = { ...options };
    this.#endpoint = new Endpoint(url, options.credentials, () => this.#connection?.onCookieChange());
    if (options.websocket ?? "WebSocket" in globalThis)
      this.#connection = new Connection(this.#endpoint.noticesUrl, () => this.#token(), options.onTransport);
    this.#connection?.start();
    globalThis.addEventListener?.("pagehide", this.#onPageHide);
    globalThis.addEventListener?.("pageshow", this.#onPageShow);
  }

  /** @returns {"http" | "websocket"} The way that a call would go now. */
  get transport() {
    return this.#connection?.transport ?? "http";
  }

  /**
   * Calls a method. A stream that it returns is collected into an array. Nothing ever runs twice.
   * @template [T=any]
   * @param {string} method @param {Params} [params] @param {CallOptions} [options] @returns {Promise<T>}
   */
  async call(method, params, options = {}) {
    const loan = Loan.of(params, options, () => ++this.#lastLentId);
    try {
      const result = await this.#request(method, loan ?? params, options.signal, false);
      if (!isStream(result)) return result;
      const items = [];
      for await (const item of result) {
        if (items.push(item) > COLLECTED_ITEMS) throw tooLarge("too many items to collect; use stream()");
      }
      return /** @type {T} */ (items);
    } catch (error) {
      loan?.end(error);
      throw error;
    }
  }

  /**
   * Yields the items of a method's stream, or its one plain result. Leaving the loop cancels the stream.
   * @template [T=any]
   * @param {string} method @param {Params} [params] @param {CallOptions} [options] @returns {AsyncGenerator<T, void>}
   */
  async *stream(method, params, options = {}) {
    const loan = Loan.of(params, options, () => ++this.#lastLentId);
    try {
      const result = await this.#request(method, loan ?? params, options.signal, true);
      yield* isStream(result) ? result : [result];
    } catch (error) {
      loan?.end(error);
      throw error;
    }
  }

  /**
   * Sends a call whose outcome is not wanted.
   * @param {string} method
   * @param {Params} [params]
   */
  async notify(method, params) {
    const json = encode({ method, params });
    const isHidden = this.#resume !== undefined;
    const keepalive = isHidden || PARTING_EVENTS.includes(globalThis.event?.type ?? "");
    /** @type {Outgoing["overHttp"]} */
    const overHttp = async (body, token, signal) => {
      // The end of the visit must not abort a request that is meant to outlive it.
      if (keepalive && !signal.aborted) signal = new AbortController().signal;
      const response = await this.#endpoint.post(body, { token, signal, keepalive });
      if (!response.ok) await httpResult(response);
    };
    // The last words of a page that is being left cannot wait for it to come back.
    if (isHidden) await overHttp(await json, await this.#token(), this.#visit.signal);
    else await this.#send({ json, waits: "never", overLink: (link, text) => link.send(text), overHttp });
  }

  /** Fails all that is pending, and connects no more. */
  close() {
    globalThis.removeEventListener?.("pagehide", this.#onPageHide);
    globalThis.removeEventListener?.("pageshow", this.#onPageShow);
    this.#endVisit("the client is closed");
  }

  /** A page in the back/forward cache is frozen, and its workers would go on sending to it. */
  #onPageHide = () => {
    if (this.#resume) return;
    this.#endVisit("the page was left");
    this.#visit = new AbortController();
    this.#turns.holdUntil(new Promise((resolve) => (this.#resume = () => resolve(undefined))));
  };

  #onPageShow = () => {
    if (!this.#resume) return;
    this.#connection?.start();
    this.#resume();
    this.#resume = undefined;
  };

  /** @param {string} reason */
  #endVisit(reason) {
    const error = lost(reason);
    this.#visit.abort(error);
    this.#connection?.stop(error);
  }

  /** @returns {string | Promise<string>} Empty for none. */
  #token() {
    const { token } = this.#options;
    const given = typeof token === "function" ? token() : token;
    return given && typeof given === "object" ? Promise.resolve(given).then((late) => late || "") : given || "";
  }

  /**
   * Gives the result, or the items of a stream.
   * @type {(method: string, given: Params | Loan | undefined, signal: AbortSignal | undefined, streams: boolean) => Promise<any>}
   */
  #request(method, given, signal, streams) {
    const [loan, params] = given instanceof Loan ? [given, given.params] : [undefined, given];
    if (loan && !this.#connection) throw new TypeError("callbacks and stream arguments need the WebSocket");
    /** @type {Outgoing["overHttp"]} */
    const overHttp = async (json, token, either) => {
      const accept = streams ? "text/event-stream" : undefined;
      const request = streams ? new AbortController() : undefined;
      const ending = request ? anyOf(request.signal, either) : either;
      const response = await this.#endpoint.post(withId(1, json), { token, signal: ending, accept });
      const hasEvents = response.headers.get("Content-Type")?.startsWith("text/event-stream");
      return request && hasEvents && response.body ? eventItems(response.body, request) : httpResult(response);
    };
    /** @type {Outgoing["overLink"]} */
    const overLink = (link, json, token) =>
      link.call(json, loan, signal).catch((error) => {
        if (!needsHttp(error) || loan) throw error;
        return overHttp(json, token, anyOf(this.#visit.signal, signal));
      });
    const waits = loan ? "fully" : streams ? "briefly" : "never";
    return this.#send({ json: encode({ method, params }), waits, signal, overLink, overHttp });
  }

  /** @param {Outgoing} outgoing */
  #send(outgoing) {
    const { json, signal } = outgoing;
    // If the token function throws, nobody is left to hear of a Blob that cannot be read.
    if (typeof json !== "string") json.catch(ignore);
    const visit = this.#visit.signal;
    const token = this.#token();
    if (this.#turns.isEmpty && typeof json === "string" && typeof token === "string")
      return this.#route(outgoing, json, token, visit);
    return this.#turns.take(Promise.all([json, token]), anyOf(visit, signal), (ready) =>
      this.#route(outgoing, ...ready, visit),
    );
  }

  /** @type {(outgoing: Outgoing, json: string, token: string, visit: AbortSignal) => Promise<any>} */
  #route({ waits, signal, overLink, overHttp }, json, token, visit) {
    /** @type {(link?: Link, error?: Error) => Promise<any>} */
    const go = async (link, error) => {
      visit.throwIfAborted();
      signal?.throwIfAborted();
      if (link) return overLink(link, json, token);
      const either = anyOf(visit, signal);
      if (waits !== "fully") return overHttp(json, token, either);
      const refusal = await this.#endpoint.refusalOf(token, either);
      either.throwIfAborted();
      throw refusal ?? error;
    };
    const connection = this.#connection;
    if (!connection) return go();
    const routed = new Promise((resolve, reject) =>
      connection.route(token, waits, (link, error) => go(link, error).then(resolve, reject)),
    );
    return abortable(routed, signal);
  }
}

/** @param {Options} [options] */
export const connect = (options) => new Client(options);
