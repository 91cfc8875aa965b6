// What the proxies forward to: `echo` over HTTP, in a form that is both xRPC and JSON-RPC.
import { serveJson } from "./serve.mjs";

serveJson(process.argv[2], ({ id, params }, answer) => answer({ jsonrpc: "2.0", id, result: params }));
