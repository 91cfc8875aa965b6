import { setTimeout as sleep } from "node:timers/promises";
import { rpcgate } from "../gateways.mjs";
import { callOfSize, checkedAnswer, SMALL_CALL } from "../http-load.mjs";
import { using } from "../processes.mjs";
import { atMost, figure } from "../report.mjs";
import { CALLERS, callLoad, openSocket } from "../websocket-load.mjs";

const IDLE_MIB = 15;
const SOCKETS = 10_000;
const BURST = { calls: 8, megabytes: 3, times: 4 };
const SETTLE_SECONDS = 10;

const mebibytes = (server, field) => server.kibibytes(field) / 1024;

async function withIdleSockets([server]) {
  await checkedAnswer(server, SMALL_CALL);
  const idle = mebibytes(server);
  const sockets = [];
  const open = async () => {
    const socket = await openSocket(server, CALLERS.xrpc.path);
    await callLoad(socket, CALLERS.xrpc)(1, 0);
    sockets.push(socket);
  };
  while (sockets.length < SOCKETS) await Promise.all(Array.from({ length: 100 }, open));
  const loaded = mebibytes(server);
  for (const socket of sockets) socket.terminate();
  return { idle, loaded };
}

async function afterBurst([server]) {
  const call = callOfSize(BURST.megabytes * 1e6);
  for (let time = 0; time < BURST.times; time++) {
    await Promise.all(Array.from({ length: BURST.calls }, () => checkedAnswer(server, call)));
  }
  await sleep(SETTLE_SECONDS * 1000);
  return { peak: mebibytes(server, "VmHWM"), settled: mebibytes(server) };
}

export async function memory() {
  const { idle, loaded } = await using([rpcgate()], withIdleSockets);
  const { peak, settled } = await using([rpcgate()], afterBurst);
  return {
    title: "Memory",
    note: "Resident size, shared libraries included, read once.",
    rows: [
      ["State", "MiB"],
      ["Idle, after one call", idle],
      [`With ${figure(SOCKETS)} idle WebSockets that have each made a call`, loaded],
      [`At the peak of ${BURST.calls * BURST.times} calls of ${BURST.megabytes} MB each way, ${BURST.calls} at once`, peak],
      [`${SETTLE_SECONDS} seconds after those`, settled],
    ],
    targets: [
      atMost("Memory when idle", idle, IDLE_MIB, "MiB"),
      atMost("Memory for an idle WebSocket", ((loaded - idle) * 1024) / SOCKETS, 16, "KiB"),
      atMost("Memory after a burst of large messages", settled, IDLE_MIB, "MiB"),
    ],
  };
}
