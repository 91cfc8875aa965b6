/** @import { RpcError } from "./errors.js" */
import { lost } from "./errors.js";
import { Link } from "./link.js";

const OPENING_MS = { brief: 1500, longest: 10_000 };

/**
 * @typedef {object} Waiter A call that waits for a WebSocket to open.
 * @property {boolean} insists It cannot go over HTTP, so it waits for as long as the opening takes.
 * @property {(link?: Link, error?: RpcError) => void} proceed Called once. It must not throw.
 */

/** One WebSocket of one token, from its opening to its end. */
export class Socket {
  /** @type {Link | undefined} Set once the socket has opened. */
  link;
  /** False once the opening has taken longer than a stream should wait. */
  isPrompt = true;
  #url;
  #events;
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {Waiter[]} */
  #waiters = [];
  /** @type {ReturnType<typeof setTimeout>[]} */
  #timers = [];
  /** @type {{ error?: RpcError } | undefined} */
  #retirement;

  /** @param {URL} url @param {string} token @param {{ onOpen(): void, onEnd(): void }} events */
  constructor(url, token, events) {
    this.token = token;
    this.#url = new URL(url.href.replace(/^http/, "ws"));
    if (token) this.#url.searchParams.set("access_token", token);
    this.#events = events;
    this.dial();
  }

  /** Starts the opening, or starts it again for the calls that wait. */
  dial() {
    this.#hangUp();
    try {
      this.#socket = new WebSocket(this.#url);
    } catch (error) {
      // A browser throws for a WebSocket that it forbids. That must fail like any other opening, so HTTP still serves.
      this.#timers = [setTimeout(() => this.end(lost(`the WebSocket could not be opened: ${error}`)))];
      return;
    }
    const socket = this.#socket;
    this.#timers = [
      setTimeout(() => this.#stopBriefWaits(), OPENING_MS.brief),
      setTimeout(() => this.end(lost("the WebSocket did not open in time")), OPENING_MS.longest),
    ];
    socket.onerror = () => this.end(lost(this.link ? "the WebSocket broke" : "the WebSocket could not be opened"));
    socket.onclose = ({ code, reason }) => this.end(lost(`the WebSocket closed: ${reason || code}`));
    socket.onopen = () => {
      this.#timers.forEach(clearTimeout);
      this.link = new Link(socket);
      for (const { proceed } of this.#waiters.splice(0)) proceed(this.link);
      if (this.#retirement) this.retire(this.#retirement.error);
      else this.#events.onOpen();
    };
  }

  /** @param {Waiter} waiter */
  wait(waiter) {
    this.#waiters.push(waiter);
  }

  /**
   * Ends the socket once its calls are done.
   * @param {RpcError} [error] Ends its streams and callbacks, which are otherwise waited for too.
   */
  retire(error) {
    this.#retirement = { error: (error ??= this.#retirement?.error) };
    const end = () => this.end(error ?? lost("the WebSocket was replaced"));
    if (this.link) this.link.retire(end, error);
    else if (this.#waiters.length === 0) end();
  }

  /** @param {RpcError} error */
  end(error) {
    this.#hangUp();
    this.link?.end(error);
    for (const { proceed } of this.#waiters.splice(0)) proceed(undefined, error);
    this.#events.onEnd();
  }

  #stopBriefWaits() {
    this.isPrompt = false;
    const brief = this.#waiters.filter(({ insists }) => !insists);
    this.#waiters = this.#waiters.filter(({ insists }) => insists);
    for (const { proceed } of brief) proceed();
  }

  #hangUp() {
    this.#timers.forEach(clearTimeout);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    // The `ws` package reports a close during the opening as an error, and throws if nobody listens.
    this.#socket.onerror = () => {};
    this.#socket.close();
  }
}
