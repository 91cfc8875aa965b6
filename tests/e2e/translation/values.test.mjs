// Text passes as it was sent; what cannot be read is refused without harm to others.
import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { program } from "../support/processes.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { inTime } from "../support/wait.mjs";

const webPage = await listen(
  thisFile,
  http.createServer((request, response) => response.end("<h1>It works</h1>")),
);
const { gateway, workers } = await servePuppets(thisFile, ["kkrpc", "jsonrpc", "xrpc"], {
  upstreams: {
    sample: stdioWorker("kkrpc"),
    python: { dialect: "kkrpc", command: program("careless.py") },
    page: { dialect: "jsonrpc", url: `http://127.0.0.1:${webPage.port}/` },
  },
});

const EXACT = String.raw`[1.10,-1.1030161663305387,1e400,-0,18446744073709551617,"\ud83d","\u00e9\/"]`;
const CALLERS = {
  "/rpc": (method) => `{"id":1,"method":"${method}","params":{"x":${EXACT}}}`,
  "/jsonrpc": (method) => `{"jsonrpc":"2.0","id":1,"method":"${method}","params":{"x":${EXACT}}}`,
  "/kkrpc": (method) => `{"t":"q","id":"1","op":"call","p":${JSON.stringify(method.split("."))},"a":[{"x":${EXACT}}]}`,
};

/** A reply to `request` whose result is `text`, spelled exactly so. */
function replyText({ t, id }, text) {
  return `{${t ? `"t":"r","v"` : `"jsonrpc":"2.0","result"`}:${text},"id":${JSON.stringify(id)}}`;
}

for (const [path, requestText] of Object.entries(CALLERS)) {
  for (const [dialect, worker] of Object.entries(workers)) {
    test(`Altered ids and numbers: values keep their text between ${path} and ${dialect}`, async () => {
      const response = gateway.post(path, requestText(`${dialect}.m`));
      const seen = await worker.nextText();
      worker.send(replyText(JSON.parse(seen), EXACT));
      for (const text of [seen, (await response).text]) assert.ok(text.includes(EXACT), text);
    });
  }
}

test("Altered ids and numbers: ids come back as sent", async () => {
  for (const path of ["/rpc", "/jsonrpc"]) {
    for (const id of ["9007199254740993", "2.5", "1e2", '"007"', String.raw`"\u0041"`]) {
      const { text } = await gateway.post(path, `{"jsonrpc":"2.0","id":${id},"method":"sample.nothing"}`);
      assert.equal(text.match(/"id":\s*([^,}]+)/)[1], id);
    }
  }
});

test("Pretty-printed input: one line reaches a line-framed worker", async () => {
  const params = { text: "two\nlines", list: [1, { deep: [] }] };
  const response = gateway.post("/rpc/jsonrpc.m", JSON.stringify({ params }, null, 2).replaceAll("\n", "\r\n"));
  const line = await workers.jsonrpc.nextText();
  workers.jsonrpc.send(replyText(JSON.parse(line), "1"));
  assert.deepEqual(JSON.parse(line).params, params);
  assert.doesNotMatch(line, /\r/, "Python and Node's readline end a line at a carriage return");
  await response;
});

test("Binary frames: JSON in a binary frame is accepted, and the reply is text", async (t) => {
  const { socket } = await gateway.wire(t, "/rpc");
  socket.send(JSON.stringify({ id: 1, method: "sample.echo", params: { a: "ñ" } }), { binary: true });
  const [data, isBinary] = await inTime("the reply", once(socket, "message"));
  assert.deepEqual([JSON.parse(data).result, isBinary], [{ a: "ñ" }, false]);
});

const NOT_UTF8 = {
  "Latin-1": "e9",
  "an overlong form": "c0af",
  "an encoded surrogate": "eda0bd",
  "a cut sequence": "f09f9a",
};
for (const [name, hex] of Object.entries(NOT_UTF8)) {
  test(`${name} is refused before it reaches a worker`, async (t) => {
    const body = Buffer.concat([
      Buffer.from('{"id":1,"method":"jsonrpc.bad","params":{"a":"'),
      Buffer.from(hex, "hex"),
      Buffer.from('"}}'),
    ]);
    const { status, json } = await gateway.post("/rpc", body);
    assert.deepEqual([status, json.error.code], [400, -32700]);
    assert.match(json.error.message, /UTF-8/);

    const wire = await gateway.wire(t, "/rpc");
    wire.socket.send(body, { binary: true });
    assert.equal((await wire.next()).error.code, -32700);

    const next = gateway.call("jsonrpc.good");
    assert.equal((await answer(workers.jsonrpc, { result: 1 })).method, "good");
    await next;
  });
}

test("Python's bare NaN fails its call with -32015, and the worker serves on", async () => {
  const { status, json } = await gateway.post("/rpc/python.nan");
  assert.deepEqual([status, json.error.code, json.error.codename], [502, -32015, "bad-upstream-reply"]);
  assert.equal((await gateway.call("python.fine")).result, "fine");
});

for (const [dialect, worker] of Object.entries(workers)) {
  test(`an unreadable ${dialect} reply fails its call even where the id follows the flaw`, async () => {
    for (const flaw of ["[-Infinity]", '"caf\xe9"']) {
      const response = gateway.call(`${dialect}.m`);
      worker.socket.write(`${replyText(await worker.next(), flaw)}\n`, "latin1");
      assert.equal((await response).error.code, -32015, flaw);
    }
  });
}

test("an HTTP upstream that answers with a web page is -32015", async () => {
  assert.equal((await gateway.call("page.m")).error.code, -32015);
});

for (const debug of [false, true]) {
  test(`with debug: ${debug}, stacks ${debug ? "reach" : "are hidden from"} every caller`, async (t) => {
    const upstreams = { kkrpc: stdioWorker("kkrpc"), xrpc: stdioWorker("xrpc") };
    const via = debug ? await serveByName(t, { upstreams, debug }) : await serveByName(t, { upstreams });
    for (const upstream of Object.keys(upstreams)) {
      for (const [path, requestText] of Object.entries(CALLERS)) {
        const { text, json } = await via.post(path, requestText(`${upstream}.refuse`));
        assert.ok(json.error ?? json.e, text);
        assert.equal(text.includes("api.mjs"), debug, text);
        if (debug && path !== "/jsonrpc") assert.match(json.error?.trace ?? json.e.s, /api\.mjs/);
      }
    }
  });
}
