// WebSocket callers. They write the frames that each dialect's own library would, one write a frame.
import assert from "node:assert/strict";
import { once } from "node:events";
import WebSocket from "ws";
import { inTime } from "../e2e/support/wait.mjs";

const TITLE = "Moby-Dick";

const jsonRpcRequest = (id, params) => [{ jsonrpc: "2.0", id, method: "echo", params }];

/** `request` gives the frames of a call, and `read` the id and result in a reply, with any frames to send back. */
export const CALLERS = {
  kkrpc: {
    path: "/kkrpc",
    request: (id, v) => [{ t: "q", id: `${id}`, op: "call", p: ["echo"], a: [{ __kkrpc_next_arg__: "value", v }] }],
    read: ({ id, v }) => [Number(id), v],
  },
  jsonrpc: { path: "/jsonrpc", request: jsonRpcRequest, read: ({ id, result }) => [id, result] },
  xrpc: { path: "/rpc", request: (id, params) => [{ id, method: "echo", params }], read: ({ id, result }) => [id, result] },
  capnweb: {
    path: "/capnweb",
    request: (id, value) => [["push", ["pipeline", 0, ["echo"], [value]]], ["pull", id]],
    read: ([, id, value]) => [id, value, ["release", id, 1]],
  },
  xidl: { path: "/xidl", request: jsonRpcRequest, read: ({ id, result }) => [id, result?.return] },
};

export async function openSocket(server, path) {
  const socket = new WebSocket(server.url(path, "ws"), { perMessageDeflate: false });
  await once(socket, "open");
  return socket;
}

/** Sends `first`, then hands each frame to `receive` until that returns true. */
function converse(socket, first, receive) {
  const send = (frames) => frames.forEach((frame) => socket.send(JSON.stringify(frame)));
  const finished = new Promise((resolve, reject) => {
    socket.on("close", (code) => reject(new Error(`the connection closed with code ${code}`)));
    socket.on("message", (text) => {
      try {
        if (receive(JSON.parse(text), send)) resolve();
      } catch (cause) {
        reject(new Error(`a wrong answer: ${text}`, { cause }));
      }
    });
  });
  send(first);
  return inTime("the answers", finished).finally(() => socket.removeAllListeners("message").removeAllListeners("close"));
}

/** Returns a function that keeps calls in flight on `socket` for a time, and gives the number that were answered. */
export function callLoad(socket, { request, read }) {
  let lastId = 0;
  const pending = new Set();
  const next = () => {
    pending.add(++lastId);
    return request(lastId, { page: lastId, title: TITLE });
  };
  return async (inFlight, seconds) => {
    const idBefore = lastId;
    const end = performance.now() + seconds * 1000;
    await converse(socket, Array.from({ length: inFlight }, next).flat(), (frame, send) => {
      const [id, result, ...followUps] = read(frame);
      assert.ok(pending.delete(id) && result.page === id && result.title === TITLE);
      send(performance.now() < end ? [...followUps, ...next()] : followUps);
      return pending.size === 0;
    });
    return lastId - idBefore;
  };
}

/** Reads a stream of `count` items in Cap'n Web on a new connection, and acknowledges each. */
export async function readStream(server, count) {
  const socket = await openSocket(server, "/capnweb");
  let lastExport = 0;
  let items = 0;
  await converse(socket, [["push", ["pipeline", 0, ["count"], [count]]], ["pull", 1]], ([type, body], send) => {
    assert.ok(["pipe", "resolve", "stream"].includes(type));
    if (type === "resolve") return false;
    lastExport++;
    if (type === "pipe") return false;
    const [, , [method], [item]] = body;
    send([["resolve", lastExport, ["undefined"]]]);
    assert.ok(items === count ? method === "close" : item.page === items++);
    return method === "close";
  });
  socket.close();
  return items;
}
