// A dialect is a module with:
//   PATH                   its path on an HTTP listener
//   connect(link)          a client on a lasting connection
//   connectHttp(url)       a client over plain HTTP
//   serve(link, api)       a worker on a lasting connection
//   httpServer(api)        a worker over plain HTTP, not yet listening
//
// A client has `call(method, args)` and, where the dialect has notifications, `notify(method, args)`.
// `args` names the arguments in order; a positional dialect sends its values. A failed call rejects with an Error
// that has the fault's `code` and `data`. On a lasting connection, an argument or a result may be a stream.
import * as capnweb from "./capnweb.mjs";
import * as jsonrpc from "./jsonrpc.mjs";
import * as kkrpc from "./kkrpc.mjs";
import * as xidl from "./xidl.mjs";
import * as xrpc from "./xrpc.mjs";

export const DIALECTS = { xrpc, jsonrpc, kkrpc, capnweb, xidl };
