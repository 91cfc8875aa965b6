// The sample API that a worker of every dialect serves.
import { RpcTarget } from "capnweb";
import { Channel, collect, iteratorOf, makeStream, streamOf, ticker } from "./streams.mjs";

/** Each method's parameter names, in order. */
export const SIGNATURES = {
  echo: ["value"],
  "math.subtract": ["minuend", "subtrahend"],
  nothing: [],
  refuse: ["message", "code", "data"],
  remember: ["key"],
  recall: ["key"],
  waitFor: ["key"],
  pid: [],
  exit: ["status"],
  range: ["length"],
  stateOf: ["key"],
};

/** The methods that take or give a stream, as a route declares them. */
export const STREAM_METHODS = {
  count: { stream: "server", params: ["length"] },
  replay: { stream: "server", params: ["values"] },
  failAfter: { stream: "server", params: ["length", "code"] },
  ticks: { stream: "server", params: ["key", "size"] },
  silent: { stream: "server", params: ["key"] },
  gather: { stream: "client", params: ["items"] },
  take: { stream: "client", params: ["length", "items"] },
  watch: { stream: "client", params: ["key", "items"] },
  hoard: { stream: "client", params: ["key", "length", "items"] },
  mirror: { stream: "bidi", params: ["items"] },
};

/** Whether a method of the sample API, under any prefix, takes or gives a stream. Flows and XIDL must be told. */
export function streamsOf(method) {
  const mode = STREAM_METHODS[method.split(".").at(-1)]?.stream;
  return { takes: mode === "client" || mode === "bidi", gives: mode === "server" || mode === "bidi" };
}

/** Passes by reference in both kkrpc and Cap'n Web. */
export class Counter extends RpcTarget {
  #value;
  #onRelease;

  constructor(start = 0, onRelease = () => {}) {
    super();
    this.#value = start;
    this.#onRelease = onRelease;
  }

  get value() {
    return this.#value;
  }

  add(amount) {
    return (this.#value += amount);
  }

  [Symbol.dispose]() {
    this.#onRelease();
  }
}

export const dispose = (reference) => reference[Symbol.dispose]();

function callMethods(states) {
  const remembered = new Set();
  const waiting = new Map();
  return {
    echo: (value) => value,
    "math.subtract": (minuend, subtrahend) => minuend - subtrahend,
    nothing() {},
    refuse(message, code, data) {
      throw Object.assign(new RangeError(message), { code, data });
    },
    remember(key) {
      remembered.add(key);
      waiting.get(key)?.(key);
    },
    recall: (key) => remembered.has(key),
    /** Answers once `remember` is called with the same key. */
    waitFor: (key) => (remembered.has(key) ? key : new Promise((resolve) => waiting.set(key, resolve))),
    pid: () => process.pid,
    exit: (status) => process.exit(status),
    range: (length) => Array.from({ length }, (_, index) => index),
    /** What has become of the stream or reference that was made with this key. */
    stateOf: (key) => ({ ...states.get(key) }),
  };
}

function streamMethods(states, { waitFor }) {
  async function* count(length) {
    for (let index = 0; index < length; index++) yield index;
  }
  async function take(length, items) {
    const taken = [];
    for await (const item of items) if (taken.push(item) === length) break;
    return taken;
  }
  return {
    count,
    take,
    replay: streamOf,
    gather: collect,
    async *failAfter(length, code) {
      yield* count(length);
      throw Object.assign(new Error("the well ran dry"), { code });
    },
    ticks(key, size) {
      const { state, items } = ticker(size);
      states.set(key, state);
      return items;
    },
    /** Yields "first", and then nothing until the key is remembered. */
    silent(key) {
      const items = new Channel({ onCancel: () => states.set(key, { cancelled: true }) });
      items.push("first");
      Promise.resolve(waitFor(key)).then(() => (items.push("last"), items.end()));
      return items;
    },
    /** Reads to the end, and records how that went. */
    async watch(key, items) {
      const state = { received: [] };
      states.set(key, state);
      try {
        for await (const item of items) state.received.push(item);
        state.end = "complete";
      } catch (error) {
        Object.assign(state, { end: "fault", message: error?.message });
      }
      return state.end;
    },
    /** Reads one item, stalls until the key is remembered, and gives the indices of the first `length` ticks. */
    async hoard(key, length, items) {
      const { value } = await items.next();
      await waitFor(key);
      return [value, ...(await take(length - 1, items))].map(({ index }) => index);
    },
    mirror(items) {
      const source = iteratorOf(items);
      return makeStream(
        () => source.next(),
        () => source.return(),
      );
    },
  };
}

function referenceMethods(states) {
  const kept = new Map();
  async function borrowing(reference, use) {
    try {
      return await use();
    } finally {
      dispose(reference);
    }
  }
  return {
    open(key, start) {
      const state = { releases: 0 };
      states.set(key, state);
      return new Counter(start, () => state.releases++);
    },
    adder: (amount) => (value) => value + amount,
    invoke: (callback, value) => borrowing(callback, () => callback(value)),
    addTo: (counter, amount) =>
      counter instanceof Counter ? counter.add(amount) : borrowing(counter, () => counter.add(amount)),
    progress: (steps, onStep) =>
      borrowing(onStep, async () => {
        for (let step = 1; step <= steps; step++) await onStep(step, { of: steps });
        return "done";
      }),
    passBack: ({ deep }) => ({ deep: deep.map((reference) => reference.dup()) }),
    keep: (key, reference) => void kept.set(key, reference.dup()),
    callKept: async (key, value) => kept.get(key)(value),
    drop: (key) => dispose(kept.get(key)),
  };
}

export function createApi() {
  const states = new Map();
  const calls = callMethods(states);
  return { ...calls, ...streamMethods(states, calls), ...referenceMethods(states) };
}

/** Params of either style, as a list of arguments. */
export function argumentsOf(method, params) {
  if (Array.isArray(params)) return params;
  return (SIGNATURES[method] ?? STREAM_METHODS[method]?.params)?.map((name) => params?.[name]) ?? [params];
}

/** One function of the params for each method of the API. */
export function handlersOf(api, handle) {
  return Object.fromEntries(Object.keys(api).map((name) => [name, (params) => handle(name, params)]));
}

const routeTo = (upstream, method, keys) => ({ match: `${upstream}.${method}`, upstream, rewrite: method, ...keys });

/** Routes that publish the sample API's plain calls as UPSTREAM.METHOD, with their parameter names. */
export function apiRoutes(upstream) {
  return Object.entries(SIGNATURES).map(([method, params]) =>
    routeTo(upstream, method, params.length > 0 && { params }),
  );
}

/** The same, and its stream methods too. */
export function streamRoutes(upstream) {
  const streams = Object.entries(STREAM_METHODS).map(([method, keys]) => routeTo(upstream, method, keys));
  return [...apiRoutes(upstream), ...streams];
}
