// Workers' output as it comes: prints, log lines, pretty-printed replies and wrong lengths.
import assert from "node:assert/strict";
import { test } from "node:test";
import { serveByName } from "../support/gateway.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

/** For each dialect, reads the next call and gives a function that makes the reply to it. */
const jsonRpc = async (worker) => {
  const { id, method } = await worker.next();
  assert.equal(method, "m");
  return (result) => ({ jsonrpc: "2.0", result, id });
};
const READERS = {
  jsonrpc: jsonRpc,
  xrpc: jsonRpc,
  async kkrpc(worker) {
    const { t, id } = await worker.next();
    assert.equal(t, "q");
    return (v) => ({ t: "r", v, id });
  },
  async "kkrpc-0"(worker) {
    const { type, id } = (await worker.next()).json;
    assert.equal(type, "request");
    return (result) => ({ id, type: "response", args: { result } });
  },
  async capnweb(worker) {
    const [, id] = await worker.nextWhere(([type]) => type === "pull");
    return (value) => ["resolve", id, value];
  },
};

const line = (message) => `${JSON.stringify(message)}\n`;
const pretty = (message) => `${JSON.stringify(message, null, 2)}\n`;
const idOf = (reply) => reply.id ?? reply[1];
const OUTPUTS = {
  "a print with no line end": (reply) => `progress...${line(reply)}`,
  "a print that ends in a word": (reply) => `loading model: ${line(reply)}`,
  "a progress bar in colour": (reply) => `[==>  ] 50%\r\x1b[2K\x1b[32m${JSON.stringify(reply)}\x1b[0m\r\n`,
  "blank lines and a byte-order mark": (reply) => `\n  \r\n\ufeff${line(reply)}`,
  "a log line with no line end": (reply) => `{"level":30}${line(reply)}`,
  "a pretty-printed reply": (reply) => `done...${pretty(reply)}`,
  "an object as Node.js prints it": (reply) => `{\n  a: [\n    1\n  ]\n}\n{\n${pretty(reply)}`,
  "JSON log lines": (reply) =>
    [
      { level: 30, time: 1, id: idOf(reply), method: "GET", type: "request", msg: "request" },
      { level: 30, time: 1, jsonrpc: "2.0", id: idOf(reply), method: "m", params: [] },
      { event: "lookup", id: "key-7", result: "miss", type: "response" },
      { level: "error", id: null, error: "disk is slow" },
      { error: "disk is slow" },
      reply,
    ]
      .map(line)
      .join(""),
  "records with an id and an error": (reply) =>
    [
      { id: "job-9", status: "failed", error: "boom" },
      { id: 4711, error: "no such user" },
      { id: null, error: "no such user" },
      { id: "job-9", result: null, error: "boom", tries: 3 },
      reply,
    ]
      .map(line)
      .join(""),
  "a reply with the members of a log line": (reply) =>
    line(Array.isArray(reply) ? reply : { ...reply, jsonrpc: undefined, error: null, event: "x", level: "x" }),
};

for (const framing of ["lines", "json"]) {
  const dialects = Object.keys(READERS);
  const upstreams = Object.fromEntries(dialects.map((dialect) => [dialect, { framing }]));
  const { gateway, workers } = await servePuppets(thisFile, dialects, { upstreams });

  for (const [dialect, worker] of Object.entries(workers)) {
    const callWith = async (output) => {
      const response = gateway.call(`${dialect}.m`);
      worker.socket.write(output(await READERS[dialect](worker)));
      return response;
    };

    test(`${dialect}, ${framing}: a reply is found in whatever surrounds it`, async () => {
      for (const [name, output] of Object.entries(OUTPUTS)) {
        const { result } = await callWith((reply) => output(reply({ name })));
        assert.deepEqual(result, { name });
      }
      await gateway.logs(new RegExp(`${dialect}: skipped .*progress\\.\\.\\.`));
      await gateway.logs(new RegExp(`${dialect}: skipped .*lookup`));
    });

    test(`${dialect}, ${framing}: NaN and Infinity fail their call by name`, async () => {
      for (const [word, write] of Object.entries({ NaN: line, Infinity: pretty, "-Infinity": line })) {
        const { error } = await callWith((reply) => `...${write(reply({ n: "?" })).replace('"?"', word)}`);
        assert.equal(error.code, -32015);
        assert.match(error.message, /JSON has no (NaN|-?Infinity)/);
      }
    });

    test(`${dialect}, ${framing}: a second reply is logged`, async () => {
      assert.equal((await callWith((reply) => line(reply(1)) + line(reply(2)))).result, 1);
      await gateway.logs(new RegExp(`${dialect}: skipped \\(a reply that no call waits for\\): id \\S`));
    });
  }

  test(`${framing}: a bracket that never closes does not swallow the reply`, async () => {
    const response = gateway.call("jsonrpc.m");
    const reply = await jsonRpc(workers.jsonrpc);
    // Without lines, a square bracket would start a batch.
    workers.jsonrpc.socket.write(`${framing === "lines" ? "[" : "{"}\n${line(reply(1))}`);
    assert.equal((await response).result, 1);
  });

  test(`${framing}: a call that the worker prints is not taken for its own`, async () => {
    for (let round = 0; round < 2; round++) {
      const response = gateway.call("jsonrpc.m");
      const request = await workers.jsonrpc.next();
      assert.equal(request.method, "m");
      workers.jsonrpc.socket.write(`received: ${line(request)}saved ${line({ id: request.id })}`);
      workers.jsonrpc.send({ jsonrpc: "2.0", id: request.id, result: round });
      assert.equal((await response).result, round);
    }
    await gateway.logs(/skipped .*received: \{/);
  });
}

const MISCOUNTER = `
import json, sys
while header := sys.stdin.buffer.readline():
    sys.stdin.buffer.readline()
    call = json.loads(sys.stdin.buffer.read(int(header.split(b":")[1])))
    slip = call["method"]
    text = json.dumps({"jsonrpc": "2.0", "result": "süß" * 9, "id": call["id"]}, ensure_ascii=False)
    size = {"short": len(text), "long": 999, "zero": 0}.get(slip, len(text.encode()))
    head = ("indexing..." if slip == "print" else "") + "Content-Length: %d\\r\\n\\r\\n" % size
    sys.stdout.buffer.write(((head.replace("\\r", "") if slip == "lf" else head) + text).encode())
    sys.stdout.flush()
`;

test("with Content-Length framing, a slip costs at most its own call", async (t) => {
  const gateway = await serveByName(t, {
    upstreams: { w: { dialect: "jsonrpc", command: ["python3", "-c", MISCOUNTER], framing: "content-length" } },
  });
  for (const slip of ["print", "long", "zero", "lf"])
    assert.equal((await gateway.call(`w.${slip}`)).result, "süß".repeat(9));
  assert.equal((await gateway.call("w.short")).error.code, -32015);
  assert.equal((await gateway.call("w.plain")).result, "süß".repeat(9));
});
