// What children do with their standard streams.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { program } from "../support/processes.mjs";
import { puppet, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc", "xrpc"]);

function replyLine({ t, id }, value) {
  return JSON.stringify(t ? { t: "r", id, v: value } : { jsonrpc: "2.0", id, result: value });
}

for (const [dialect, worker] of Object.entries(workers)) {
  test(`Noise on stdout: a ${dialect} worker's stray lines are logged under its name, and skipped`, async () => {
    const response = gateway.call(`${dialect}.m`);
    const request = await worker.next();
    worker.socket.write(`ready to serve\n\n42\n{"level":"info"}\n${replyLine(request, "ok")}\n`);
    assert.equal((await response).result, "ok");
    await gateway.logs(new RegExp(`\\b${dialect}\\b.*ready to serve`));
    await gateway.logs(new RegExp(`\\b${dialect}\\b.*level.*info`));

    // An error sent back for the noise would be read here, in place of the call.
    const next = gateway.call(`${dialect}.m`);
    worker.send(replyLine(await worker.next(), "next"));
    assert.equal((await next).result, "next");
  });
}

test("Split frames: a reply may arrive a byte at a time", async () => {
  const response = gateway.call("kkrpc.m");
  for (const byte of Buffer.from(`${replyLine(await workers.kkrpc.next(), "ñ語🚀")}\n`)) {
    workers.kkrpc.socket.write(Buffer.of(byte));
    await sleep(1);
  }
  assert.equal((await response).result, "ñ語🚀");
});

test("Split frames: two replies may arrive in one write, with CRLF", async () => {
  const responses = [gateway.call("kkrpc.a"), gateway.call("kkrpc.b")];
  const requests = [await workers.kkrpc.next(), await workers.kkrpc.next()];
  workers.kkrpc.socket.write(requests.map((request) => `${replyLine(request, request.p[0])}\r\n`).join(""));
  assert.deepEqual(
    (await Promise.all(responses)).map(({ result }) => result),
    ["a", "b"],
  );
});

test("Last words: replies printed just before the worker exits are all delivered", async (t) => {
  const count = 50;
  const via = await serveByName(t, {
    upstreams: { hasty: { dialect: "jsonrpc", command: program("last-words.mjs", `${count}`) } },
  });
  const batch = Array.from({ length: count }, (_, id) => ({ jsonrpc: "2.0", id, method: "hasty.m" }));
  const { json } = await via.post("/jsonrpc", batch);
  assert.deepEqual(
    json.map(({ result, error }) => result?.length ?? error),
    Array(count).fill(10_000),
  );
});

test("Loud stderr: a megabyte before each reply stalls nothing, and the log takes it in bounded lines", async (t) => {
  const via = await serveByName(t, { upstreams: { loud: { dialect: "jsonrpc", command: program("loud.mjs") } } });
  for (let round = 0; round < 3; round++) assert.equal((await via.call("loud.m")).result, "heard");
  await via.logs(/loud.*!!!!/);
  await via.stop();
  assert.ok(
    via.log.split("\n").every((line) => line.length < 100_000),
    "a line without an end was kept whole",
  );
});

test("Silent worker: the timeout's log line suggests flushing", async (t) => {
  const via = await serveByName(t, {
    upstreams: {
      python: { dialect: "kkrpc", command: program("careless.py"), env: { PYTHONUNBUFFERED: "" }, timeout: "200ms" },
    },
  });
  const { status, json } = await via.post("/rpc/python.unflushed");
  assert.deepEqual([status, json.error.code], [504, -32011]);
  await via.logs(/python.*\bflush/i);
});

test("Broken pipe: a worker that closes stdin and lives on fails that call only", async (t) => {
  const via = await serveByName(t, {
    upstreams: {
      deaf: { dialect: "kkrpc", command: ["sh", "-c", "head -c 1 >/dev/null; exec sleep 600 <&-"] },
      sample: stdioWorker("kkrpc"),
    },
  });
  assert.equal((await via.call("deaf.m", ["x".repeat(200_000)])).error.code, -32010);
  assert.equal((await via.call("sample.echo", [1])).result, 1);
});

test("Half-close: a child that calls in and closes its stdout still gets the answer", async (t) => {
  const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "sample.echo", params: ["for the child"] });
  const script = 'echo "$0"; exec >&-; read -r reply; echo "received $reply" >&2; exec cat >/dev/null';
  const via = await serveByName(t, {
    listeners: [{ dialect: "jsonrpc", command: ["sh", "-c", script, request] }],
    upstreams: { sample: stdioWorker("kkrpc") },
  });
  await via.logs(/received .*result.*for the child/);
});

test("a child that calls in is restarted when it exits", async (t) => {
  const child = await puppet(t);
  await serveByName(t, {
    listeners: [{ dialect: "xrpc", command: child.command }],
    upstreams: { sample: stdioWorker("kkrpc") },
  });
  (await child.started()).socket.destroy();
  const second = await child.started();
  assert.deepEqual((await second.ask({ id: 1, method: "sample.echo", params: { a: 1 } })).result, { a: 1 });
});
