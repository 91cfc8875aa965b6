// A caller that keeps work in flight, and comes back each time that it is made to vanish.
import assert from "node:assert/strict";
import { once } from "node:events";
import { WebSocket } from "ws";
import { DIALECTS } from "../e2e/peers/index.mjs";
import { webSocketLink } from "../e2e/support/links.mjs";
import { range } from "../e2e/support/streams.mjs";
import { inTime } from "../e2e/support/wait.mjs";
import { WORK } from "./work.mjs";

const IN_FLIGHT = { ws: 32, http: 1 };
const UPSTREAM_LOST = -32010;
const OVERLOADED = -32012;

const isLost = ({ code }) => code === UPSTREAM_LOST;

/** The id that a frame answers, if it is an answer. */
function answeredBy(frame) {
  if (Array.isArray(frame)) return frame[0] === "resolve" || frame[0] === "reject" ? frame[1] : undefined;
  return (frame.t ?? "r") === "r" && !frame.method ? frame.id : undefined;
}

/** One write per turn, so that the driver keeps up with the gateway. */
function coalescing(link, connection) {
  const { send } = link;
  link.send = (text) => {
    if (!connection.writableCorked) {
      connection.cork();
      setImmediate(() => connection.uncork());
    }
    send(text);
  };
  return link;
}

export class Caller {
  #socket;

  constructor(dialect, transport) {
    this.dialect = dialect;
    this.transport = transport;
  }

  vanish() {
    if (this.#socket?.readyState === WebSocket.OPEN) Object.assign(this.#socket, { vanished: true }).terminate();
  }

  /** Works for as long as `plan.take()` gives tokens. */
  async work(gateway, plan) {
    while (!plan.finished) {
      const connection = await this.#connect(gateway);
      await Promise.all(range(IN_FLIGHT[this.transport]).map(() => this.#lane(connection, plan)));
      this.vanish();
    }
  }

  async #connect(gateway) {
    const { connect, connectHttp, PATH } = DIALECTS[this.dialect];
    const streaming = new Set();
    if (this.transport === "http") return { client: connectHttp(gateway.url + PATH), streaming };

    const socket = (this.#socket = new WebSocket(gateway.webSocketUrl(PATH)));
    const [[response]] = await inTime("the upgrade", Promise.all([once(socket, "upgrade"), once(socket, "open")]));
    const link = coalescing(webSocketLink(socket), response.socket);
    link.setMaxListeners(2 * IN_FLIGHT.ws);
    // Client libraries overlook a second answer, so they are counted here.
    const answered = new Set();
    link.on("message", (text) => {
      const id = answeredBy(JSON.parse(text));
      assert.ok(!answered.has(id), `a second answer: ${text}`);
      if (id !== undefined) answered.add(id);
    });
    const closed = once(link, "close").then(() => Promise.reject(new Error("the gateway closed the connection")));
    closed.catch(() => {});
    return { client: { ...connect(link), link }, socket, closed, streaming };
  }

  async #lane({ client, socket, closed, streaming }, plan) {
    while (!plan.finished && !socket?.vanished) {
      const upstream = plan.random.pick(Object.keys(DIALECTS));
      // An XIDL connection carries one stream of a method at a time. After a fault the method stays taken,
      // because a first push that crossed the fault on the wire opens it anew.
      const isFree = ({ stream }) => !stream || this.dialect !== "xidl" || !streaming.has(`${upstream}.${stream}`);
      const kind = plan.random.weighted(WORK.filter((work) => (work.fits?.(this, upstream) ?? true) && isFree(work)));
      const token = plan.take();
      const call = (method, args) => client.call(`${upstream}.${method}`, args);
      streaming.add(`${upstream}.${kind.stream}`);
      try {
        const running = kind.run(call, token, client, upstream);
        await inTime("an answer", closed ? Promise.race([running, closed]) : running);
        plan.tally[kind.stream ? "rightStreams" : "rightCalls"]++;
        streaming.delete(`${upstream}.${kind.stream}`);
      } catch (fault) {
        if (socket?.vanished) plan.tally.abandoned++;
        else if (isLost(fault)) plan.tally.lost++;
        else if (fault.code === OVERLOADED && upstream === "xidl" && kind.stream) plan.tally.busy++;
        else
          throw new Error(
            `${token}, ${this.dialect} over ${this.transport} to ${upstream} (${kind.stream ?? "call"}): ${fault.message}`,
            { cause: fault },
          );
      }
    }
  }
}
