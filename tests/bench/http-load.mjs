// HTTP calls to the method `echo`: flat out with wrk, or at a fixed rate.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { inTime } from "../e2e/support/wait.mjs";
import { programPath, scratchFile } from "./processes.mjs";

const SMALL_PARAMS = { page: 12, title: "Moby-Dick" };

function xrpcCall(params) {
  return { path: "/rpc", body: JSON.stringify({ id: 1, method: "echo", params }), results: [params] };
}

/** 65 bytes. */
export const SMALL_CALL = xrpcCall(SMALL_PARAMS);

/** A list of records. Short strings and numbers cost a scanner far more per byte than one long string would. */
export function callOfSize(bytes) {
  const books = [];
  for (let size = 0, id = 0; size < bytes; id++) {
    books.push({ id, title: `Jane Eyre, volume ${id}`, author: "Charlotte Brontë", price: id + 0.25, tags: ["novel"], lent: false });
    size += Buffer.byteLength(JSON.stringify(books.at(-1))) + 1;
  }
  return xrpcCall({ books });
}

export function batchOf(size) {
  const calls = Array.from({ length: size }, (_, id) => ({ jsonrpc: "2.0", id, method: "echo", params: SMALL_PARAMS }));
  return { path: "/jsonrpc", body: JSON.stringify(calls), results: calls.map(({ params }) => params) };
}

/** Makes the call once and checks the answer. Returns its text, which later answers must equal. */
export async function checkedAnswer(server, { path, body, results }) {
  const response = await fetch(server.url(path), { method: "POST", headers: { "Content-Type": "application/json" }, body });
  const text = await response.text();
  assert.equal(response.status, 200, `${server.name} answered ${text.slice(0, 500)}`);
  assert.deepEqual([JSON.parse(text)].flat().map(({ result }) => result), results, `${server.name} answered wrongly`);
  return text;
}

/** Returns a function that runs wrk, and gives the number of calls that were answered. */
export async function httpLoad(server, call) {
  const name = `${server.port}-${call.body.length}`;
  const files = [scratchFile(`${name}.request`, call.body), scratchFile(`${name}.answer`, await checkedAnswer(server, call))];
  return async function load(connections, seconds) {
    const options = ["-t1", `-c${connections}`, `-d${seconds}s`, "--timeout=30s", "-s", programPath("post.lua")];
    const { stdout } = await promisify(execFile)("wrk", [...options, server.url(call.path), "--", ...files]);
    const [right, wrong] = stdout.match(/^right (\d+) wrong (\d+)$/m).slice(1).map(Number);
    if (right + wrong === 0 && seconds < 8) return load(connections, seconds * 2);
    assert.ok(right > 0 && wrong === 0, `${server.name} failed under load:\n${stdout}`);
    return right * call.results.length;
  };
}

/** A keep-alive connection with no HTTP library, whose own delay and pauses would be larger than a gateway's. */
function bareConnection(server, request, answer) {
  const socket = connect({ port: server.port, host: "127.0.0.1", noDelay: true }).setEncoding("utf8");
  const roundTrip = () =>
    new Promise((resolve, reject) => {
      let received = "";
      socket.removeAllListeners("data").removeAllListeners("error").on("error", reject);
      socket.on("data", (chunk) => {
        const now = performance.now();
        received += chunk;
        if (!received.startsWith("HTTP/1.1 200")) reject(new Error(`${server.name} answered ${received}`));
        if (received.endsWith(answer)) resolve((now - sent) * 1000);
      });
      const sent = performance.now();
      socket.write(request);
    });
  return { roundTrip, close: () => socket.destroy() };
}

/** The round trips, in µs, of small calls sent on schedule. A late answer delays no later call: that takes another connection. */
export async function roundTrips(server, callsPerSecond, seconds) {
  const { path, body } = SMALL_CALL;
  const head = `POST ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
  const answer = await checkedAnswer(server, SMALL_CALL);
  const open = () => bareConnection(server, `${head}\r\n\r\n${body}`, answer);
  const idle = [];
  const call = async () => {
    const connection = idle.pop() ?? open();
    const microseconds = await connection.roundTrip();
    idle.push(connection);
    return microseconds;
  };
  await inTime(`${server.name} to answer`, Promise.all([call(), call(), call()]));
  const calls = [];
  for (const start = performance.now(); calls.length < callsPerSecond * seconds; calls.push(call())) {
    await sleep(Math.max(0, start + ((calls.length + 1) * 1000) / callsPerSecond - performance.now()));
  }
  const times = await inTime(`${server.name} to answer`, Promise.all(calls));
  for (const connection of idle) connection.close();
  return times;
}
