/** @import { Message, Params } from "./index.js" */

/** @type {(value: any) => value is AsyncIterable<unknown>} */
export const isStream = (value) => typeof value?.[Symbol.asyncIterator] === "function";
/** @param {Params} [params] */
export const needsSocket = (params) =>
  Object.values(params ?? {}).some((each) => typeof each === "function" || isStream(each));

/**
 * JSON.stringify would drop these without a word.
 * @param {Message} message
 */
export const encode = (message) =>
  JSON.stringify(message, (name, value) => {
    if (typeof value !== "function" && !isStream(value)) return value;
    throw new TypeError(`${name}: a callback or stream can only be a parameter of call() or stream()`);
  });
