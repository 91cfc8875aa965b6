// Just enough of each dialect to make one call, on a connection of its own.
import { isObject, mapMembers } from "./json.js";
import { CALLBACK, ITEMS, positional } from "./params.js";
import { givesStream } from "./state.js";

/**
 * @typedef {object} Call
 * @property {string} method
 * @property {import("./params.js").Params} params
 * @property {import("./state.js").Route} [route]
 * @property {unknown[]} [items] The stream argument's.
 * @property {boolean} [hasCallback]
 *
 * @typedef {{ name?: string, code?: unknown, message?: string, details?: unknown }} Fault
 *
 * @typedef {object} Listener Hears what a call comes to. Each of the last three is its outcome.
 * @property {(args: unknown) => void} callback It may come after the outcome.
 * @property {() => void} released No more callbacks will come.
 * @property {(item: unknown) => void} item
 * @property {() => void} end
 * @property {(value: unknown) => void} result
 * @property {(fault: Fault) => void} fault
 *
 * @typedef {(frame: unknown) => void} Send
 *
 * @typedef {object} Dialect
 * @property {string} label
 * @property {(call: Call) => unknown[]} open The first frames.
 * @property {(call: Call, to: Listener, send?: Send) => (frame: any) => void} reader There is no `send` over HTTP.
 */

const NEXT = "kotlinx.rpc.jsonrpc.internal.nextFlowValue";
const COMPLETE = -32001;
const INVALID_PARAMS = -32602;
const CREDIT = 32;

/** @type {(value: any, stand: Record<symbol, unknown>) => any} */
function fill(value, stand) {
  if (typeof value === "symbol") return stand[value];
  if (Array.isArray(value)) return value.map((each) => fill(each, stand));
  return isObject(value) ? mapMembers(value, (each) => fill(each, stand)) : value;
}

/** @type {(error: any) => Fault} */
export const jsonRpcFault = ({ code, message, codename, data }) => ({
  name: codename ?? data?.name,
  code,
  message,
  details: data,
});

/**
 * JSON-RPC and xRPC, where a stream is a flow: an id that its reader pulls from.
 * @type {(label: string, envelope: object, marksFlows: boolean) => Dialect}
 */
const withFlows = (label, envelope, marksFlows) => ({
  label,
  open: ({ method, params }) => [
    { ...envelope, id: 1, method, params: fill(params, { [CALLBACK]: "callback", [ITEMS]: 1 }) },
  ],
  reader({ route, items = [] }, to, send) {
    const unsent = items.values();
    /** @type {unknown} */
    let flow;
    // An unmarked number may be a flow that the route does not declare. Asking for its first item settles that.
    let isGuess = false;
    return ({ id, method, params, result, error, stream }) => {
      if (method === NEXT) {
        const { done, value } = unsent.next();
        return send?.({
          ...envelope,
          id,
          ...(done ? { error: { code: COMPLETE, message: "complete" } } : { result: value }),
        });
      }
      if (method) return id == null ? to.callback(params) : send?.({ ...envelope, id, result: null });
      if (isGuess && error?.code === INVALID_PARAMS && error.message.startsWith("no flow")) return to.result(flow);
      isGuess = !marksFlows && flow === undefined && !givesStream(route) && Number.isInteger(result) && result > 0;
      if (error) return flow !== undefined && error.code === COMPLETE ? to.end() : to.fault(jsonRpcFault(error));
      if (flow !== undefined) to.item(result);
      else if (send && (stream || isGuess || givesStream(route))) flow = result;
      else return to.result(result);
      send?.({ ...envelope, id: id + 1, method: NEXT, params: [flow] });
    };
  },
});

const KKRPC_ARG = "__kkrpc_next_arg__";
const KKRPC_STREAM = "__kkrpc_next_stream__";

/** @type {Dialect} */
const kkrpc = {
  label: "kkrpc",
  open({ method, params, route }) {
    const stand = {
      [CALLBACK]: { [KKRPC_ARG]: "callback", id: "callback" },
      [ITEMS]: { [KKRPC_STREAM]: "async-iterable", id: "items" },
    };
    const a = positional(params, route).map((each) =>
      each === undefined || (isObject(each) && KKRPC_ARG in each)
        ? { [KKRPC_ARG]: "value", v: each }
        : fill(each, stand),
    );
    return [{ t: "q", id: "1", op: "call", p: method.split("."), a }];
  },
  reader({ items = [] }, to, send) {
    const unsent = [...items.map((v) => ({ d: false, v })), { d: true }];
    let [lastId, received] = [1, 0];
    /** @param {string} sid */
    const pull = (sid) => send?.({ t: "sq", id: String(++lastId), sid, op: "pull", n: CREDIT });
    return ({ t, sid, op, n, a, v, d, e }) => {
      if (e) {
        const { n: name, m: message, code, ...details } = e;
        to.fault({ name, message, code, details });
      } else if (t === "cb") {
        to.callback(a.map((/** @type {any} */ each) => (each?.[KKRPC_ARG] === "value" ? each.v : each)));
      } else if (t === "cbr") {
        to.released();
      } else if (t === "sq" && op === "pull") {
        for (const item of unsent.splice(0, n)) send?.({ t: "sr", id: String(++lastId), sid, ...item });
      } else if (t === "sr") {
        if (d) return to.end();
        to.item(v);
        if (++received % CREDIT === 0) pull(sid);
      } else if (t === "r") {
        return v?.[KKRPC_STREAM] ? pull(v.id) : to.result(v);
      }
    };
  },
};

/** @param {any} value @returns {any} */
function toExpression(value) {
  if (value === undefined) return ["undefined"];
  if (typeof value === "symbol") return value === ITEMS ? ["readable", 1] : ["export", -1];
  if (Array.isArray(value)) return [value.map(toExpression)];
  return isObject(value) ? mapMembers(value, toExpression) : value;
}

/**
 * Types that JSON lacks stay as they were sent, such as ["date", 0].
 * @param {any} value
 * @returns {any}
 */
function fromExpression(value) {
  if (!Array.isArray(value)) return isObject(value) ? mapMembers(value, fromExpression) : value;
  if (Array.isArray(value[0])) return value[0].map(fromExpression);
  return value[0] === "undefined" ? undefined : value;
}

/** @param {any} thrown @returns {Fault} */
function capnWebFault(thrown) {
  if (thrown?.[0] !== "error") return { details: fromExpression(thrown) };
  const { code, ...details } = fromExpression(thrown[4] ?? {});
  return { name: thrown[1], message: thrown[2], code, details };
}

/** @type {Dialect} */
const capnweb = {
  label: "Cap'n Web",
  open({ method, params, route, items }) {
    const push = ["push", ["pipeline", 0, method.split("."), positional(params, route).map(toExpression)]];
    if (!items) return [push, ["pull", 1]];
    const writes = items.map((item) => ["stream", ["pipeline", 1, ["write"], [toExpression(item)]]]);
    return [["pipe"], push, ["pull", 2], ...writes, ["stream", ["pipeline", 1, ["close"], []]]];
  },
  reader({ items }, to, send) {
    const callId = items ? 2 : 1;
    // The gateway's pipes, pushes and writes are numbered in the order that they come.
    let theirId = 0;
    return ([type, first, second]) => {
      if (type === "pipe" || type === "push" || type === "stream") theirId++;
      if (type === "abort") return to.fault(capnWebFault(first));
      if (type === "reject" && first === callId) return to.fault(capnWebFault(second));
      if (type === "resolve" && first === callId && second?.[0] !== "readable")
        return to.result(fromExpression(second));
      if (type === "release" && first < 0) return to.released();
      if (type === "pull") return send?.(["resolve", first, ["undefined"]]);
      if (type !== "push" && type !== "stream") return;
      const [, target, [verb] = [], args = []] = first;
      if (type === "stream") send?.(["resolve", theirId, ["undefined"]]);
      if (target < 0) to.callback(args.map(fromExpression));
      else if (verb === "write") to.item(fromExpression(args[0]));
      else if (verb === "close") to.end();
      else to.fault(capnWebFault(args[0]));
    };
  },
};

/**
 * A result is {} for nothing, {"return": value}, or several out-parameters.
 * @param {any} result
 */
const unwrap = (result) =>
  isObject(result) && Object.keys(result).every((name) => name === "return") ? result.return : result;

/**
 * XIDL has no callbacks, and its stream items travel beside the params.
 * @type {Dialect}
 */
const xidl = {
  label: "XIDL",
  open({ method, params = {} }) {
    const given = Array.isArray(params) ? params.filter((each) => typeof each !== "symbol") : fill(params, {});
    return [{ jsonrpc: "2.0", id: 1, method, params: given }];
  },
  reader({ method, items }, to, send) {
    return ({ params, result, error }) => {
      if (error || params?.kind === "error") return to.fault(jsonRpcFault(error ?? params.err));
      if (params?.kind === "next") return to.item(params.data);
      if (params?.kind === "complete") return to.end();
      if (params) return;
      if (result !== null || !send) return to.result(unwrap(result));
      if (!items) return;
      items.forEach((data, index) =>
        send({ jsonrpc: "2.0", method: `${method}.push`, params: { seq: index + 1, kind: "next", data } }),
      );
      send({ jsonrpc: "2.0", method: `${method}.close`, params: { seq: items.length + 1, kind: "complete" } });
    };
  },
};

/** @type {Record<string, Dialect>} */
export const DIALECTS = {
  xrpc: withFlows("xRPC", {}, true),
  jsonrpc: withFlows("JSON-RPC", { jsonrpc: "2.0" }, false),
  kkrpc,
  capnweb,
  xidl,
};
