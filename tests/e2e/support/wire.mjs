import { once } from "node:events";
import { WebSocket } from "ws";
import { toWire } from "./http.mjs";
import { defer } from "./scope.mjs";
import { eventually, Inbox, inTime } from "./wait.mjs";

export async function openWebSocket(scope, url, options) {
  const socket = new WebSocket(url, options);
  await inTime(`the upgrade at ${url}`, once(socket, "open"));
  defer(scope, () => socket.terminate());
  return socket;
}

/** A link that a test reads and writes frame by frame. */
export class Wire {
  #inbox = new Inbox("a frame");

  constructor(link, socket) {
    this.link = link;
    this.socket = socket;
    link.on("message", (text) => this.#inbox.put(text));
  }

  send(frame) {
    this.link.send(toWire(frame));
  }

  nextText() {
    return this.#inbox.take();
  }

  async next() {
    return JSON.parse(await this.nextText());
  }

  /** Skips frames until one passes the test. */
  async nextWhere(test) {
    for (;;) {
      const frame = await this.next();
      if (test(frame)) return frame;
    }
  }

  sendAll(...frames) {
    for (const frame of frames) this.send(frame);
  }

  closes() {
    return eventually("the connection closes", () => this.link.closed);
  }

  ask(frame) {
    this.send(frame);
    return this.next();
  }
}
