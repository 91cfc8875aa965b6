// In these tests a stream is an async iterator. Unlike a generator's, the `return` of those made here does not wait
// for a pending `next`, so a silent stream can be cancelled.

export const DONE = { done: true, value: undefined };

export const isStream = (value) => typeof value === "object" && value !== null && Symbol.asyncIterator in value;

export const iteratorOf = (items) => items[Symbol.asyncIterator]();

export function makeStream(next, cancel) {
  return {
    next,
    async return() {
      await cancel();
      return DONE;
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

export async function* streamOf(values) {
  yield* values;
}

export async function collect(items) {
  const all = [];
  for await (const item of await items) all.push(item);
  return all;
}

/** Reads a stream that must fail, and gives the items before the fault, and the fault. */
export async function collectUntilFault(items) {
  const received = [];
  try {
    for await (const item of await items) received.push(item);
  } catch (fault) {
    return { received, fault };
  }
  throw new Error(`the stream completed, after ${received.length} items`);
}

export const range = (length) => Array.from({ length }, (_, index) => index);

/** A stream that is fed by hand. */
export class Channel {
  #steps = [];
  #readers = [];
  #hooks;
  ended = false;

  constructor(hooks = {}) {
    this.#hooks = hooks;
  }

  push(value) {
    this.#put(() => ({ done: false, value }));
  }

  end() {
    this.#finish(() => DONE);
  }

  fail(error) {
    this.#finish(() => Promise.reject(error));
  }

  async next() {
    if (!this.ended) this.#hooks.onRead?.();
    if (this.#steps.length > 0) return this.#steps.shift()();
    return this.ended ? DONE : new Promise((resolve) => this.#readers.push(resolve));
  }

  async return() {
    if (!this.ended) this.#hooks.onCancel?.();
    this.end();
    this.#steps = [];
    return DONE;
  }

  [Symbol.asyncIterator]() {
    return this;
  }

  #put(step) {
    if (this.ended) return;
    if (this.#readers.length > 0) this.#readers.shift()(step());
    else this.#steps.push(step);
  }

  #finish(step) {
    this.#put(step);
    this.ended = true;
    for (const reader of this.#readers.splice(0)) reader(DONE);
  }
}

/** An endless stream of `{index, padding}` that says how far it has got. */
export function ticker(size = 0) {
  const state = { produced: 0, cancelled: false };
  const padding = "x".repeat(size);
  const next = async () => (state.cancelled ? DONE : { done: false, value: { index: state.produced++, padding } });
  return { state, items: makeStream(next, () => (state.cancelled = true)) };
}
