// JSON-RPC 2.0 on real libraries: jayson, by position, over HTTP; json-rpc-2.0, by name, on lasting connections.
import jayson from "jayson/promise/index.js";
import { createJSONRPCErrorResponse, JSONRPCClient, JSONRPCServer, JSONRPCServerAndClient } from "json-rpc-2.0";
import { argumentsOf } from "../support/api.mjs";
import { Flows } from "./flows.mjs";

export const PATH = "/jsonrpc";

/** Both a client and a server on one link. `methods` gives the handlers, by name. */
export function endpoint(link, methods) {
  const server = new JSONRPCServer({ errorListener() {} });
  server.mapErrorToJSONRPCErrorResponse = (id, { code, message, data }) =>
    createJSONRPCErrorResponse(id, code ?? -32000, message, data);
  const client = new JSONRPCClient(async (message) => void (await link.send(JSON.stringify(message))));
  const both = new JSONRPCServerAndClient(server, client);
  for (const [name, method] of Object.entries(methods)) server.addMethod(name, method);
  link.on("message", (text) => both.receiveAndSend(JSON.parse(text)));
  link.on("close", () => both.rejectAllPendingRequests("the connection closed"));
  return both;
}

function peer(link, api = {}) {
  const flows = new Flows(link, async (method, params) => rpc.request(method, params));
  const rpc = endpoint(link, flows.methods(api));
  return { call: (method, args) => flows.call(method, args), notify: (method, args) => rpc.notify(method, args) };
}

export { peer as connect, peer as serve };

export function connectHttp(url) {
  // The default agent would have jayson give up after five seconds.
  const { hostname, port, pathname } = new URL(url);
  const client = jayson.Client.http({ hostname, port, path: pathname, agent: false });
  return {
    async call(method, args = {}) {
      const { result, error } = await client.request(method, Object.values(args));
      if (error) throw Object.assign(new Error(), error);
      return result;
    },
    notify: (method, args = {}) => client.request(method, Object.values(args), null),
  };
}

export function httpServer(api) {
  const server = new jayson.Server();
  for (const name of Object.keys(api)) {
    server.method(name, async (params) => {
      try {
        return (await api[name](...argumentsOf(name, params))) ?? null;
      } catch ({ code, message, data }) {
        throw server.error(code ?? -32000, message, data);
      }
    });
  }
  return server.http();
}
