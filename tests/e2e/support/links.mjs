// A link carries text messages both ways, whatever the transport: `send`, and a "message" event.
import { EventEmitter } from "node:events";

export function lineLink(readable, writable) {
  const link = Object.assign(new EventEmitter(), { send: (text) => writable.write(`${text}\n`) });
  let partial = "";
  readable.setEncoding("utf8").on("data", (chunk) => {
    const [first, ...rest] = chunk.split("\n");
    const lines = [partial + first, ...rest];
    partial = lines.pop();
    for (const line of lines) link.emit("message", line);
  });
  return link;
}

export function webSocketLink(socket) {
  const link = Object.assign(new EventEmitter(), { send: (text) => socket.send(text, { binary: false }) });
  socket.on("message", (data) => link.emit("message", data.toString()));
  return link;
}

/** Each message is a POST, and the body of its response, if any, is a message back. */
export function postLink(url) {
  const link = new EventEmitter();
  link.send = async (body) => {
    const response = await fetch(url, { method: "POST", headers: { "Content-Type": "application/json" }, body });
    const text = await response.text();
    if (text) link.emit("message", text);
  };
  return link;
}
