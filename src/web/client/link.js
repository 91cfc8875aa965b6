/** @import { Message } from "./index.js" */
/** @import { Loan } from "./params.js" */
import { abortable, anyOf, ignore, resultOf, RpcError, tooLarge } from "./errors.js";
import { encode, withId } from "./params.js";

const NEXT = "kotlinx.rpc.jsonrpc.internal.nextFlowValue";
const CANCEL = "kotlinx.rpc.jsonrpc.internal.cancelFlow";
const LIMITS = "rpc.limits";
const CALLBACK_ENDED = "rpc.callbackEnded";
const COMPLETE = -32001;
const PULLS_AHEAD = 16;

/** The calls, streams and callbacks of one open WebSocket. */
export class Link {
  #socket;
  #nextId = 1;
  #messageSize = Infinity;
  /** @type {Map<unknown, (answer: Message) => void>} */
  #pending = new Map();
  /** @type {Map<unknown, Loan>} By the name of each callback and the id of each stream. */
  #loans = new Map();
  /** @type {WeakMap<Loan, Promise<unknown>>} Settles once the loan's call has dealt with its answer. */
  #answered = new WeakMap();
  /** @type {WeakMap<object, Promise<void>>} The last pull of each stream argument. */
  #lastPull = new WeakMap();
  /** Aborts when the streams and callbacks that outlive their calls have to end. */
  #subscriptions = new AbortController();
  #calls = 0;
  #flows = 0;
  #onIdle = ignore;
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
    this.#onIdle = ignore;
    for (const settle of this.#pending.values()) settle(answer);
    this.#pending.clear();
    for (const loan of this.#loans.values()) this.#afterAnswer(loan, () => loan.end(error));
  }

  /**
   * Lets the running calls finish, and then calls `onIdle`.
   * @param {() => void} onIdle
   * @param {RpcError} [error] Ends the streams and callbacks, which are otherwise waited for too.
   */
  retire(onIdle, error) {
    this.#onIdle = onIdle;
    if (error) {
      this.#subscriptions.abort(error);
      for (const loan of this.#loans.values()) this.#afterAnswer(loan, () => loan.end(error));
    }
    this.#reportIfIdle();
  }

  /**
   * Sends the call at once. Gives the result or, if that is a stream, its items.
   * @type {(json: string, loan?: Loan, signal?: AbortSignal) => Promise<any>}
   */
  call(json, loan, signal) {
    const result = this.#call(json, loan, signal);
    if (!loan || loan.ended) return result;
    const ids = [...loan.callbacks.keys(), ...loan.streams.keys()];
    for (const id of ids) this.#loans.set(id, loan);
    loan.onEnd = () => {
      for (const id of ids) this.#loans.delete(id);
      this.#reportIfIdle();
    };
    this.#answered.set(loan, result.catch(ignore));
    return result;
  }

  /** @param {string} json */
  send(json) {
    // No character takes more than three bytes, so most messages need no measuring.
    if (json.length * 3 > this.#messageSize && new TextEncoder().encode(json).length > this.#messageSize)
      throw tooLarge(`the message is past the gateway's limits.message_size (${this.#messageSize} bytes)`);
    if (!this.#ended) this.#socket.send(json);
  }

  /** @type {(json: string, loan?: Loan, signal?: AbortSignal) => Promise<any>} */
  async #call(json, loan, signal) {
    let answered;
    this.#calls++;
    try {
      const answer = await abortable((answered = this.#request(json)), signal);
      if (!answer.stream) return resultOf(answer);
      this.#flows++;
      return this.#read(answer.result, anyOf(this.#subscriptions.signal, signal));
    } catch (error) {
      loan?.end(error);
      answered?.then((late) => {
        if (late.stream) this.#control(CANCEL, late.result);
      });
      throw error;
    } finally {
      this.#calls--;
      this.#reportIfIdle();
    }
  }

  /**
   * A call that fails also lets go of its callbacks, and its fault is the better reason to give.
   * @type {(loan: Loan, end: () => void) => void}
   */
  #afterAnswer(loan, end) {
    this.#answered.get(loan)?.then(end);
  }

  #reportIfIdle() {
    const hasSubscriptions = !this.#subscriptions.signal.aborted && this.#flows + this.#loans.size > 0;
    if (this.#calls === 0 && !hasSubscriptions) this.#onIdle();
  }

  /**
   * The promise never rejects.
   * @type {(json: string) => Promise<Message>}
   */
  #request(json) {
    if (this.#ended) return Promise.resolve({ error: this.#ended });
    const id = this.#nextId++;
    this.send(withId(id, json));
    return new Promise((resolve) => this.#pending.set(id, resolve));
  }

  /** @param {string} method @param {unknown} flow */
  #control(method, flow) {
    return this.#request(JSON.stringify({ method, params: [flow] }));
  }

  /** @param {unknown} flow @param {AbortSignal} signal */
  async *#read(flow, signal) {
    const pulls = [];
    let ended = false;
    const cancel = () => {
      if (!ended) this.#control(CANCEL, flow);
      ended = true;
    };
    signal.addEventListener("abort", cancel);
    try {
      for (;;) {
        signal.throwIfAborted();
        while (pulls.length < PULLS_AHEAD) pulls.push(this.#control(NEXT, flow));
        const answer = await abortable(/** @type {Promise<Message>} */ (pulls.shift()), signal);
        ended = Boolean(answer.error);
        if (answer.error?.code === COMPLETE) return;
        yield resultOf(answer);
      }
    } finally {
      signal.removeEventListener("abort", cancel);
      cancel();
      this.#flows--;
      this.#reportIfIdle();
    }
  }

  /** @param {Message} message */
  #receive(message) {
    const { id, method, params } = message;
    if (method === undefined) {
      this.#pending.get(id)?.(message);
      this.#pending.delete(id);
    } else if (method === NEXT) {
      this.#pull(id, Object.values(params)[0]);
    } else if (method === CANCEL) {
      const [flow] = Object.values(params);
      this.#loans.get(flow)?.endStream(flow);
      if (id != null) this.#answer({ id, result: null });
    } else if (id != null) {
      this.#answer({ id, error: { code: -32601, message: `this client has no method ${method}` } });
    } else if (method === LIMITS) {
      this.#messageSize = params.message_size;
    } else if (method === CALLBACK_ENDED) {
      const loan = this.#loans.get(params.callback);
      if (loan) this.#afterAnswer(loan, () => loan.endCallbacks(new RpcError(params.error)));
    } else {
      this.#loans.get(method)?.callbacks.get(method)?.(...(Array.isArray(params) ? params : [params]));
    }
  }

  /** @param {Message} message */
  #answer(message) {
    if (!this.#ended) this.#socket.send(JSON.stringify(message));
  }

  /**
   * Pulls take turns, so that no item overtakes a Blob that is still being read.
   * @param {unknown} id
   * @param {unknown} flow
   */
  #pull(id, flow) {
    const loan = this.#loans.get(flow);
    const stream = loan?.streams.get(flow);
    const produce = () => this.#produce(id, flow, loan);
    if (stream) this.#lastPull.set(stream, Promise.resolve(this.#lastPull.get(stream)).then(produce));
    else produce();
  }

  /**
   * Answers a pull. A stream that was given up fails, so that it never looks complete.
   * @type {(id: unknown, flow: unknown, loan?: Loan) => Promise<void>}
   */
  async #produce(id, flow, loan) {
    try {
      const next = await loan?.streams.get(flow)?.next();
      if (!next || !loan?.streams.has(flow)) throw new Error("the stream was cancelled");
      if (!next.done) return this.send(await encode({ id, result: next.value ?? null }));
      this.#answer({ id, error: { code: COMPLETE, message: "the stream is complete" } });
    } catch (error) {
      const code = error instanceof RpcError && error.code !== COMPLETE ? error.code : -32000;
      this.#answer({ id, error: { code, message: error instanceof Error ? error.message : String(error) } });
    }
    loan?.endStream(flow);
  }
}
