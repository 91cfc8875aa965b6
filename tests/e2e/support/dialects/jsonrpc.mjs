// JSON-RPC 2.0 on real libraries: jayson, by position, over HTTP; json-rpc-2.0, by name, on lasting connections.
import jayson from "jayson/promise/index.js";
import { createJSONRPCErrorResponse, JSONRPCClient, JSONRPCServer } from "json-rpc-2.0";
import { argumentsOf } from "../api.mjs";

export const PATH = "/jsonrpc";

export function connect(link) {
  const client = new JSONRPCClient((request) => void link.send(JSON.stringify(request)));
  link.on("message", (text) => client.receive(JSON.parse(text)));
  return {
    call: async (method, args) => client.request(method, args),
    notify: (method, args) => client.notify(method, args),
  };
}

export function connectHttp(url) {
  const client = jayson.Client.http(url);
  return {
    async call(method, args = {}) {
      const { result, error } = await client.request(method, Object.values(args));
      if (error) throw Object.assign(new Error(), error);
      return result;
    },
    notify: (method, args = {}) => client.request(method, Object.values(args), null),
  };
}

export function serve(link, api) {
  const server = new JSONRPCServer({ errorListener() {} });
  server.mapErrorToJSONRPCErrorResponse = (id, { code, message, data }) =>
    createJSONRPCErrorResponse(id, code ?? -32000, message, data);
  for (const name of Object.keys(api)) server.addMethod(name, (params) => api[name](...argumentsOf(name, params)));
  link.on("message", async (text) => {
    const response = await server.receiveJSON(text);
    if (response) link.send(JSON.stringify(response));
  });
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
