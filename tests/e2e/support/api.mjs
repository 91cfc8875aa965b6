// The sample API that a worker of every dialect serves.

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
};

export function createApi() {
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
  };
}

/** Params of either style, as a list of arguments. */
export function argumentsOf(method, params) {
  return Array.isArray(params) ? params : SIGNATURES[method].map((name) => params?.[name]);
}

/** Routes that publish the sample API as UPSTREAM.METHOD, with its parameter names. */
export function apiRoutes(upstream) {
  return Object.entries(SIGNATURES).map(([method, params]) => ({
    match: `${upstream}.${method}`,
    upstream,
    rewrite: method,
    ...(params.length > 0 && { params }),
  }));
}
