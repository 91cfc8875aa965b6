/** @import { RpcError } from "./errors.js" */
/** @import { Options } from "./index.js" */
/** @import { Waiter } from "./socket.js" */
import { lost } from "./errors.js";
import { Socket } from "./socket.js";
import { isRenewal } from "./token.js";

const RECONNECT_MS = { first: 250, longest: 10_000 };

/** Keeps a WebSocket open for the user whose token the last call had. */
export class Connection {
  #url;
  #askToken;
  #onTransport;
  /** @type {Socket | undefined} The one that takes new calls. */
  #current;
  /** @type {Set<Socket>} That one, and those of former tokens that still have something running. */
  #sockets = new Set();
  /** @type {string | undefined} The token with which the last opening failed. */
  #failedWith;
  /** The current socket replaces an open one, so all calls wait for it and keep their order. */
  #isHandover = false;
  #running = false;
  #reported = "http";
  #pause = RECONNECT_MS.first;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #retry;

  /** @param {URL} url @param {() => string | Promise<string>} askToken @param {Options["onTransport"]} onTransport */
  constructor(url, askToken, onTransport) {
    this.#url = url;
    this.#askToken = askToken;
    this.#onTransport = onTransport;
  }

  get transport() {
    return this.#current?.link ? "websocket" : "http";
  }

  start() {
    this.#running = true;
    this.#failedWith = undefined;
    this.#connect();
  }

  /** @param {RpcError} error */
  stop(error) {
    this.#running = false;
    clearTimeout(this.#retry);
    for (const socket of this.#sockets) socket.end(error);
  }

  /** A WebSocket stays with the user whose cookie opened it. */
  onCookieChange() {
    for (const socket of [...this.#sockets]) {
      if (socket.link) socket.end(lost("the WebSocket was closed, because the user signed in or out"));
      else socket.dial();
    }
    if (this.#running) this.start();
  }

  /**
   * Finds the link for a call, now or after a wait. A call that is given none may go over HTTP.
   * @param {string} token
   * @param {"never" | "briefly" | "fully"} waits
   * @param {Waiter["proceed"]} proceed
   */
  route(token, waits, proceed) {
    if (!this.#running) return proceed();
    const insists = waits === "fully";
    const isDown = this.#failedWith === token;
    if (this.#current ? this.#current.token !== token : insists || !isDown) this.#open(token);
    const socket = this.#current;
    if (!socket || socket.link) return proceed(socket?.link);
    if (insists || (!isDown && socket.isPrompt && (waits === "briefly" || this.#isHandover)))
      socket.wait({ insists, proceed });
    else proceed();
  }

  async #connect() {
    try {
      const token = await this.#askToken();
      if (this.#running && !this.#current) this.#open(token);
    } catch {
      // The next call asks for the token too, and fails with the reason.
      if (!this.#current) this.#reconnectLater();
    }
  }

  /** @param {string} token */
  #open(token) {
    clearTimeout(this.#retry);
    const formers = [...this.#sockets];
    /** @type {Socket} */
    const socket = new Socket(this.#url, token, { onOpen: () => this.#onOpen(), onEnd: () => this.#onEnd(socket) });
    this.#isHandover = this.#current !== undefined && (this.#isHandover || this.#current.link !== undefined);
    this.#sockets.add((this.#current = socket));
    for (const former of formers) {
      const isSameUser = former.token === token || isRenewal(former.token, token);
      former.retire(isSameUser ? undefined : lost("the WebSocket was closed, because the token changed"));
    }
    this.#report();
  }

  #onOpen() {
    this.#failedWith = undefined;
    this.#pause = RECONNECT_MS.first;
    this.#report();
  }

  /** @param {Socket} socket */
  #onEnd(socket) {
    this.#sockets.delete(socket);
    if (socket !== this.#current) return;
    this.#current = undefined;
    if (!socket.link) this.#failedWith = socket.token;
    this.#reconnectLater();
    this.#report();
  }

  #report() {
    const { transport } = this;
    if (transport === this.#reported) return;
    this.#reported = transport;
    // A call that the handler makes must not overtake the one that is being routed.
    queueMicrotask(() => this.#onTransport?.(transport));
  }

  #reconnectLater() {
    clearTimeout(this.#retry);
    if (!this.#running) return;
    // The jitter keeps the pages of a restarted gateway from all coming back at once.
    this.#retry = setTimeout(() => this.#connect(), this.#pause * (0.5 + Math.random() / 2));
    this.#pause = Math.min(this.#pause * 2, RECONNECT_MS.longest);
  }
}
