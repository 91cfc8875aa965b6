// Opens a C file in clangd through vscode-jsonrpc, and prints its diagnostics and a hover.
import { once } from "node:events";
import { AbstractMessageReader, AbstractMessageWriter, createMessageConnection } from "vscode-jsonrpc/node";
import WebSocket from "ws";

const gateway = process.env.GATEWAY_URL ?? "http://127.0.0.1:8080";
const socket = new WebSocket(`${gateway.replace("http", "ws")}/lsp`);
await once(socket, "open");

// On a WebSocket each message is a frame, without the Content-Length header.
class FrameReader extends AbstractMessageReader {
  /** @param {import("vscode-jsonrpc").DataCallback} receive */
  listen(receive) {
    socket.on("message", (frame) => receive(JSON.parse(frame.toString())));
    return { dispose: () => socket.removeAllListeners("message") };
  }
}

class FrameWriter extends AbstractMessageWriter {
  /** @param {import("vscode-jsonrpc").Message} message */
  async write(message) {
    socket.send(JSON.stringify(message));
  }

  end() {
    socket.close();
  }
}

const server = createMessageConnection(new FrameReader(), new FrameWriter());
/** @type {Promise<{ diagnostics: { message: string }[] }>} */
const published = new Promise((resolve) => server.onNotification("textDocument/publishDiagnostics", resolve));
server.listen();

const uri = new URL("unsaved.c", import.meta.url).href;
const text = "int año = 2000;\nint next(void) { return año + step; }\n";
await server.sendRequest("initialize", { processId: null, rootUri: null, capabilities: {} });
await server.sendNotification("initialized", {});
await server.sendNotification("textDocument/didOpen", { textDocument: { uri, languageId: "c", version: 1, text } });
for (const { message } of (await published).diagnostics) console.log(message);

/** @type {{ contents: { value: string } }} */
const hover = await server.sendRequest("textDocument/hover", {
  textDocument: { uri },
  position: { line: 1, character: 25 },
});
console.log(hover.contents.value.split("\n")[0]);

await server.sendRequest("shutdown");
server.end();
