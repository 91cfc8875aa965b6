// A link carries text messages both ways, whatever the transport: `send`, and the events "message" and "close".
// A sender that has no other flow control awaits `drained()` between messages.
import { EventEmitter } from "node:events";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";

const HIGH_WATER = 64 * 1024;

function makeLink(source, send, backlog) {
  const link = Object.assign(new EventEmitter(), { send, closed: false });
  source.on("close", () => {
    link.closed = true;
    link.emit("close");
  });
  link.drained = async () => {
    await nextTurn();
    while (!link.closed && backlog() > HIGH_WATER) await sleep(2);
  };
  return link;
}

export function lineLink(readable, writable) {
  const link = makeLink(
    readable,
    (text) => writable.write(`${text}\n`),
    () => writable.writableLength,
  );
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
  const link = makeLink(
    socket,
    (text) => socket.send(text, { binary: false }),
    () => socket.bufferedAmount,
  );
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
