// The MCP SDK's client calls tools, follows their progress, and answers a request from the server.
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { WebSocketClientTransport } from "@modelcontextprotocol/sdk/client/websocket.js";
import { CreateMessageRequestSchema, ProgressNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import WebSocket from "ws";

// The SDK uses the global WebSocket, which Node 20 lacks.
Object.assign(globalThis, { WebSocket });

const gateway = process.env.GATEWAY_URL ?? "http://127.0.0.1:8080";
const client = new Client({ name: "rpcgate-example", version: "1.0.0" }, { capabilities: { sampling: {} } });
client.setNotificationHandler(ProgressNotificationSchema, ({ params }) => {
  console.log(`step ${params.progress} of ${params.total}`);
});
client.setRequestHandler(CreateMessageRequestSchema, () => {
  console.log("the server asks for a completion");
  return { model: "none", role: "assistant", content: { type: "text", text: "a fixed reply" } };
});
await client.connect(new WebSocketClientTransport(new URL(`${gateway.replace("http", "ws")}/mcp`)));

/**
 * @param {string} name
 * @param {Record<string, unknown>} args
 * @returns {Promise<string>}
 */
async function callTool(name, args) {
  const { content } = await client.callTool({ name, arguments: args, _meta: { progressToken: name } });
  return /** @type {{ text: string }[]} */ (content)[0].text;
}

console.log(await callTool("get-sum", { a: 2, b: 3 }));
await callTool("trigger-long-running-operation", { duration: 0.2, steps: 2 });
const sampled = await callTool("trigger-sampling-request", { prompt: "hello" });
console.log(`it received ${sampled.match(/"text": ("[^"]*")/)?.[1]}`);
await client.close();
