// Uploads that stall, and together pass limits.memory.
import assert from "node:assert/strict";
import net from "node:net";
import { range } from "../e2e/support/streams.mjs";
import { inTime } from "../e2e/support/wait.mjs";

export const MEMORY_LIMIT = 16 * 2 ** 20;
const UPLOAD = Buffer.alloc(MEMORY_LIMIT * 0.4, " ");

/** Returns once the gateway has refused one of them. */
export async function hoard(gateway) {
  const { hostname, port } = new URL(gateway.url);
  const sockets = range(3).map(() => net.connect(Number(port), hostname).on("error", () => {}));
  const refusals = sockets.map((socket) => {
    socket.write(`POST /jsonrpc HTTP/1.1\r\nHost: ${hostname}\r\nContent-Length: ${UPLOAD.length + 1}\r\n\r\n`);
    socket.write(UPLOAD);
    let answer = "";
    return new Promise((resolve) => socket.on("data", (chunk) => (answer += chunk).endsWith("}") && resolve(answer)));
  });
  try {
    assert.match(await inTime("an upload to be refused", Promise.race(refusals)), /limits\.memory/);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}
