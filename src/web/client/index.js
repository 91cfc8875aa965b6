// rpcgate's client for browsers. It speaks xRPC, over HTTP until its WebSocket is up.
//
//   import { connect } from "/client.js";
//   const rpc = connect();
//   const books = await rpc.call("book.list", { page: 1 });
//   for await (const line of rpc.stream("log.follow")) console.log(line);

/**
 * @typedef {object} Options
 * @property {string | URL} [url] The xRPC endpoint. Default: `rpc`, beside this file.
 * @property {Token | (() => Token | Promise<Token>)} [token] A function is asked for each call and connection.
 * @property {RequestCredentials} [credentials] `include` sends and takes the cookie of a gateway on another origin.
 * @property {boolean} [websocket] False keeps every call on HTTP.
 * @property {(transport: "http" | "websocket") => void} [onTransport] Told when new calls go another way.
 *
 * @typedef {object} CallOptions
 * @property {AbortSignal} [signal] Rejects the call, cancels its stream and ends its callbacks.
 * @property {(error: any) => void} [onClose] Called once, when the call's callbacks can no longer fire.
 *
 * @typedef {string | null | undefined} Token
 * @typedef {Record<string, unknown> | unknown[]} Params A function in it is a callback, an async iterable a stream.
 *   A Blob, an ArrayBuffer or a view of one is sent as base64, at any depth.
 * @typedef {{ code: number, message: string, codename?: string, level?: string, validations?: any, data?: any }} Fault
 * @typedef {{ id?: unknown, method?: string, params?: any, result?: any, error?: any, stream?: boolean }} Message
 */

export { Client, connect } from "./client.js";
export { RpcError } from "./errors.js";
export { formToParams } from "./forms.js";
