import { abortable, ignore } from "./errors.js";

/** Starts calls in the order in which they were made, though each may first wait for its token or its Blobs. */
export class Turns {
  /** @type {Promise<unknown> | undefined} */
  #last;

  get isEmpty() {
    return this.#last === undefined;
  }

  /**
   * Keeps the turns that are taken from now on waiting until `promise` settles.
   * @param {Promise<unknown>} promise
   */
  holdUntil(promise) {
    const last = (this.#last = Promise.all([this.#last, promise.catch(ignore)]).then(() => {
      if (this.#last === last) this.#last = undefined;
    }));
  }

  /**
   * Calls `start` once its input is ready and the earlier turns are over. The next turn does not wait for its result.
   * @type {<T, R>(input: Promise<T>, signal: AbortSignal, start: (input: T) => Promise<R>) => Promise<R>}
   */
  take(input, signal, start) {
    const started = abortable(Promise.all([input, this.#last]), signal).then(([ready]) => ({ result: start(ready) }));
    this.holdUntil(started);
    return started.then(({ result }) => result);
  }
}
