// Whatever the gateway forwards, the real decoder takes. What that would throw on fails its own call alone.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { decode, encode } from "@msgpack/msgpack";
import superjson from "superjson";
import { WebSocketServer } from "ws";
import { errorOf, pipeline, postBatch, push, write } from "../support/capnweb-frames.mjs";
import { connectClient, WORKERS } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { oddValues } from "../support/odd-values.mjs";
import { program } from "../support/processes.mjs";
import { thisFile } from "../support/scope.mjs";
import { collect, range } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

/** What ends each call of `hold` that a worker has received. */
const holding = [];
const api = {
  hold: () => new Promise((resolve) => holding.push(resolve)),
  echo: (value) => value,
  take: () => "taken",
  callBack: (callback) => callback().then(api.take),
  drain: (stream) => collect(stream).then(api.take),
};

/** Like kkrpc's own transports, it does not outlive a frame that its codec throws on. */
async function kkrpcWorker(codec, read, writeFrame) {
  const server = http.createServer();
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", async (data) => {
      try {
        const { id, p, a } = read(data);
        socket.send(writeFrame({ t: "r", id, v: await api[p[0]](...a) }));
      } catch {
        socket.terminate();
      }
    }),
  );
  return { dialect: "kkrpc", codec, url: `ws://127.0.0.1:${(await listen(thisFile, server)).port}/` };
}

const upstreams = {
  capnweb: await WORKERS.ws(thisFile, "capnweb", api),
  superjson: await kkrpcWorker("superjson", (data) => superjson.parse(data.toString()), superjson.stringify),
  msgpack: await kkrpcWorker("msgpack", decode, encode),
  old: { dialect: "kkrpc-0", command: program("kkrpc-0.mjs", "json"), codec: "json" },
};
const gateway = await serveByName(thisFile, {
  http: { endpoints: { "/capnweb": "capnweb", "/jsonrpc": "jsonrpc", "/old": "kkrpc-0" } },
  upstreams: Object.fromEntries(Object.entries(upstreams).map(([name, entry]) => [name, { ...entry, timeout: "5m" }])),
  limits: { depth: 300, message_size: "40MiB" },
});

/** Runs `body` while another caller waits on the same upstream, and checks that this call survives. */
async function besideBystander(upstream, body) {
  const bystander = gateway.call(`${upstream}.hold`, []);
  const release = await eventually("the bystander's call arrives", () => holding.shift());
  try {
    await body();
  } finally {
    release("kept");
    const { result, error } = await bystander;
    assert.equal(result ?? error.message, "kept");
  }
}

/** Calls a method with each Cap'n Web expression, and gives each `result` or `error`. */
async function sendExpressions(method, expressions) {
  const messages = expressions.flatMap((expression, index) => [push(method, expression), ["pull", index + 1]]);
  const replies = (await postBatch(gateway, messages)).sort((one, other) => one[1] - other[1]);
  assert.equal(replies.length, expressions.length);
  return replies.map(([kind, , value]) => (kind === "resolve" ? { result: value } : { error: errorOf(value) }));
}

/** The same for texts that a SuperJSON caller says are of one type. kkrpc-0 has only a message for an error. */
async function sendAnnotated(t, method, type, texts) {
  const wire = await gateway.wire(t, "/old");
  const meta = { values: { "args.0": [type] }, v: 1 };
  wire.sendAll(...texts.map((text, id) => ({ json: { id, method, args: [text], type: "request" }, meta })));
  const outcomes = [];
  for (let left = texts.length; left > 0; left--) {
    const { id, args } = superjson.parse(await wire.nextText());
    outcomes[id] = args;
  }
  return outcomes;
}

const nested = (depth, wrap, inner = 1) => range(depth).reduce(wrap, inner);
const inObject = (a) => ({ a });
const inError = (cause) => ["error", "Error", "m", null, { cause }];

const FATAL_TO_CAPNWEB = {
  "a Float16Array": [["bytes", "AAA", "Float16Array"], -32014, /Float16Array/],
  "a bigint of 16,385 characters": [["bigint", `-${"9".repeat(16384)}`], -32013, /minus sign/],
  "a URL with bad punycode": [["url", "http://xn--a/"], -32602, /xn-- label/],
  "a URL that only newer runtimes refuse": [["url", "http://xn--xn---zra/"], -32602, /xn-- label/],
  "a Request to such a URL": [["request", "http://xn--a/", {}], -32602, /xn-- label/],
  "an error that holds such a URL": [inError(["url", "http://xn--a/"]), -32602, /xn-- label/],
  "objects 256 deep": [nested(256, inObject), -32013, /nests deeper/],
  "arrays 256 deep": [nested(256, (item) => [[item]]), -32013, /nests deeper/],
  "causes 256 deep": [nested(256, inError), -32013, /nests deeper/],
};

const outcomeOf = (wire, id) => wire.nextWhere(([kind, about]) => /resolve|reject/.test(kind) && about === id);

/** Each sends a value to the Cap'n Web worker in another place, and gives the id of the result. */
const WAYS = {
  "an argument"(wire, value) {
    wire.send(push("capnweb.take", value));
    return 1;
  },
  "a mapper's argument"(wire, value) {
    wire.sendAll(["push", [[1]]], ["push", ["remap", 1, [], [["import", 0]], [pipeline(-1, "capnweb.take", [value])]]]);
    return 2;
  },
  "a stream's item"(wire, value) {
    wire.sendAll(["pipe"], push("capnweb.drain", ["readable", 1]), write(1, value), ["stream", pipeline(1, "close", [])]);
    return 2;
  },
  "a callback's result": (wire, value) => answerCallback(wire, "resolve", value),
  "a callback's error": (wire, value) => answerCallback(wire, "reject", value),
};

async function answerCallback(wire, kind, value) {
  wire.send(push("capnweb.callBack", ["export", -1]));
  const [, id] = await wire.nextWhere(([first]) => first === "pull");
  wire.send([kind, id, value]);
  return 1;
}

for (const [what, [value, code, cause]] of Object.entries(FATAL_TO_CAPNWEB)) {
  for (const [way, send] of Object.entries(WAYS)) {
    test(`${what} as ${way} fails that call, and the Cap'n Web session goes on`, (t) =>
      besideBystander("capnweb", async () => {
        const wire = await gateway.wire(t, "/capnweb");
        const id = await send(wire, value);
        wire.send(["pull", id]);
        const [kind, , error] = await outcomeOf(wire, id);
        assert.equal(kind, "reject");
        assert.match(errorOf(error).message, cause);
        assert.equal(errorOf(error).code, code);
      }));
  }
}

test("the values just inside capnweb's limits cross", async () => {
  const values = [["bigint", `-${"9".repeat(16383)}`], ["bigint", "9".repeat(16384)], nested(252, inObject)];
  assert.deepEqual(
    await sendExpressions("capnweb.echo", values),
    values.map((result) => ({ result })),
  );
});

test("a call that names one result three times cannot pass capnweb's message size", (t) =>
  besideBystander("capnweb", async () => {
    const wire = await gateway.wire(t, "/capnweb");
    const text = ["pipeline", 1];
    wire.sendAll(["push", "x".repeat(11 * 2 ** 20)], push("capnweb.take", text, text, text), ["pull", 2]);
    assert.match(errorOf((await outcomeOf(wire, 2))[2]).message, /longer than the 33554432 characters/);
    wire.sendAll(push("capnweb.take", text, text), ["pull", 3]);
    assert.deepEqual(await outcomeOf(wire, 3), ["resolve", 3, "taken"]);
  }));

test("a result that capnweb would throw on fails that call, and the caller's session goes on", async (t) => {
  const { api: remote } = await connectClient(t, gateway, "capnweb");
  const result = remote.superjson.hold();
  (await eventually("the call arrives", () => holding.shift()))(1n - 10n ** 16384n);
  await assert.rejects(inTime("the result", result), /minus sign/);
  assert.equal(await remote.superjson.take(), "taken");
});

/** Checks that each outcome is the worker's answer or a refusal, and that the values gave plenty of both. */
function checkBothHappen(outcomes, refusal) {
  const refused = outcomes.filter(({ result }) => result !== "taken");
  for (const { error } of refused) assert.match(error.message ?? error, refusal);
  const share = refused.length / outcomes.length;
  assert.ok(share > 0.1 && share < 0.9, `${refused.length} of ${outcomes.length} were refused`);
}

const SEED = Number(process.env.SEED ?? 1);
const generate = (kind) => range(2000).map(oddValues(SEED)[kind]);

for (const upstream of ["capnweb", "superjson"]) {
  for (const kind of ["url", "punycodeUrl"]) {
    test(`of seeded values of the kind ${kind}, ${upstream} takes all that it is sent`, (t) =>
      besideBystander(upstream, async () => {
        checkBothHappen(await sendAnnotated(t, `${upstream}.take`, "URL", generate(kind)), /URL/);
      }));
  }
}

test("of seeded Requests, Responses and Headers, capnweb takes all that it is sent", () =>
  besideBystander("capnweb", async () => {
    checkBothHappen(await sendExpressions("capnweb.take", generate("fetchType")), /not a valid|xn-- label/);
  }));

test("of seeded regular expressions, superjson takes all that it is sent", (t) =>
  besideBystander("superjson", async () => {
    checkBothHappen(await sendAnnotated(t, "superjson.take", "regexp", generate("regexp")), /RegExp/);
  }));

test("URLs cross as JavaScript writes them, with hosts in the widely used scripts", async () => {
  const names = "bücher straße łódź việt ελλάς пример 日本語 テスト 한국 ישראל مصر भारत বাংলা இந்தியா กรุ๊ป 😀".split(" ");
  const seeded = generate("url").filter((text) => URL.canParse(text) && !new URL(text).host.includes("xn--"));
  const urls = [...names.map((name) => `https://www.${name}.example/`), "mongodb://a,b/db", ...seeded];
  const values = urls.map((text) => ["url", new URL(text).href]);
  assert.deepEqual(
    await sendExpressions("capnweb.echo", values),
    values.map((result) => ({ result })),
  );
});

test("everyday regular expressions cross", async (t) => {
  const patterns = [/^[\w.+-]+@[a-z\d-]+\.[a-z]{2,}$/i, /(?<y>\d{4})-(\d\d)\k<y>\2/dg, /(?<!\\)\/{(.*?)}]/s, /[^]|\0/y];
  patterns.push(/[\p{L}\p{Script=Han}😀-😎\u{10000}-\u{10ffff}]+(?=\P{Emoji})/u, new RegExp("[a-z\\d]+", "v"));
  assert.deepEqual(
    await sendAnnotated(t, "superjson.echo", "regexp", patterns.map(String)),
    patterns.map((result) => ({ result })),
  );
});

for (const name of ["__proto__", "constructor", "prototype", String.raw`pr\u006ftotype`]) {
  test(`a member named ${name} never reaches a SuperJSON worker, which could not return it`, () =>
    besideBystander("superjson", async () => {
      const call = async (value) =>
        (await gateway.post("/jsonrpc", `{"jsonrpc":"2.0","id":1,"method":"superjson.echo","params":[${value}]}`)).json;
      assert.equal((await call(`{"a":[{"${name}" : 1}]}`)).error.code, -32014);
      assert.deepEqual((await call(`{"a":"${name}"}`)).result, JSON.parse(`{"a":"${name}"}`));
    }));
}

test("a type is never applied to another member of the same name", () =>
  besideBystander("superjson", async () => {
    const body = `["push",["pipeline",0,["superjson","take"],[{"a":["bigint","1"],"a":"x"}]]]\n["pull",1]`;
    assert.match((await gateway.post("/capnweb", body)).text, /"reject".*two members named 'a'/);
  }));

test("a member named __proto__ never reaches the MessagePack package", () =>
  besideBystander("msgpack", async () => {
    assert.equal((await gateway.call("msgpack.take", [{ ["__proto__"]: 1 }])).error.code, -32014);
  }));

test("data that kkrpc-0 would fail to make bytes of is refused, and bytes pass", async () => {
  const echo = (data) => gateway.call("old.echo", [{ in: { type: "Uint8Array", data } }]);
  for (const data of [[{ toString: 1 }], [256]]) assert.equal((await echo(data)).error.code, -32014);
  assert.deepEqual((await echo([1, 2])).result, { in: "AQI=" });
});
