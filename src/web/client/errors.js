/** @import { Fault, Message } from "./index.js" */

/** A call's fault, or the loss of its connection (code -32010, codename `connection-lost`). */
export class RpcError extends Error {
  name = "RpcError";

  /** @param {Fault} error */
  constructor({ code, message, codename = "error", level = "error", validations = {}, data }) {
    super(message);
    this.code = code;
    this.codename = codename;
    /** `warning` for the caller's own mistakes. */
    this.level = level;
    /** @type {Record<string, string[]>} The problems of each field. */
    this.validations = validations;
    this.data = data;
  }
}

/** @param {string} message */
export const lost = (message) => new RpcError({ code: -32010, codename: "connection-lost", message });
/** @param {string} message */
export const tooLarge = (message) => new RpcError({ code: -32013, codename: "too-large", level: "warning", message });

/**
 * Whether the gateway refused to run a call on the WebSocket, because its answer sets a cookie.
 * @param {unknown} error
 */
export const needsHttp = (error) => error instanceof RpcError && error.code === -32014 && error.codename === "needs-http";
export const ignore = () => {};

/** @param {Message} answer */
export function resultOf(answer) {
  if (answer.error) throw new RpcError(answer.error);
  return answer.result;
}

/** @type {<T>(promise: Promise<T>, signal?: AbortSignal) => Promise<T>} */
export function abortable(promise, signal) {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** @type {(first: AbortSignal, second?: AbortSignal) => AbortSignal} */
export const anyOf = (first, second) => AbortSignal.any(second ? [first, second] : [first]);
