// Cap'n Web frame by frame: messages, expressions, the HTTP batch and protocol errors.
import assert from "node:assert/strict";
import { test } from "node:test";
import { streamRoutes } from "../support/api.mjs";
import { errorOf, pipeline, postBatch, push, write } from "../support/capnweb-frames.mjs";
import { connectClient, stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const gateway = await serveByName(thisFile, {
  upstreams: { k: withFeatures(stdioWorker("kkrpc")), c: stdioWorker("capnweb") },
  routes: ["k", "c"].flatMap(streamRoutes),
});

const kindIs = (wanted) => (frame) => frame[0] === wanted;
const releasesOf = async (key) => (await gateway.call("k.stateOf", [key])).result.releases;

test("a result is sent only once it is pulled, and a call runs without a pull", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(push("k.remember", "unpulled"), push("k.recall", "unpulled"));
  assert.deepEqual(await wire.ask(["pull", 2]), ["resolve", 2, true]);
  assert.deepEqual(await wire.ask(["pull", 1]), ["resolve", 1, ["undefined"]]);
});

test("a stream message is answered without a pull, and is then released", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  assert.deepEqual(await wire.ask(["stream", pipeline(0, "k.echo", [1])]), ["resolve", 1, 1]);
  await gateway.holdsNothing();
});

test("a result that is released before it is there still feeds its dependants", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(
    push("k.waitFor", "early"),
    push("c.echo", ["pipeline", 1]),
    ["release", 1, 1],
    push("k.remember", "early"),
  );
  assert.deepEqual(await wire.ask(["pull", 2]), ["resolve", 2, "early"]);
});

test("a promise in an argument is awaited, whether it resolves or rejects", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(push("k.echo", { late: ["promise", -1] }), ["pull", 1], ["resolve", -1, [[1]]]);
  assert.deepEqual(await wire.nextWhere(kindIs("resolve")), ["resolve", 1, { late: [[1]] }]);
  wire.sendAll(push("k.echo", ["promise", -2]), ["pull", 2], ["reject", -2, ["error", "TypeError", "never"]]);
  assert.equal(errorOf((await wire.nextWhere(kindIs("reject")))[2]).message, "never");
});

test("an id that was exported twice is released with a count of two in all", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(push("unrouted", ["export", -1], ["export", -1]), ["release", 1, 1]);
  let count = 0;
  while (count < 2) count += (await wire.nextWhere(([kind, id]) => kind === "release" && id === -1))[2];
  assert.equal(count, 2);
});

test("an object lives until both its export and the result that held it are released", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.send(push("k.open", "held twice", 1));
  const [, , [kind, id]] = await wire.ask(["pull", 1]);
  assert.deepEqual([kind, id], ["export", -1]);
  wire.sendAll(["release", 1, 1], ["push", pipeline(id, "add", [1])]);
  assert.deepEqual(await wire.ask(["pull", 2]), ["resolve", 2, 2]);
  assert.equal(await releasesOf("held twice"), 0);
  wire.sendAll(["release", 2, 1], ["release", id, 1]);
  await eventually("the object is released", async () => (await releasesOf("held twice")) === 1);
  await gateway.holdsNothing();
});

test("abort ends the session, and releases what it held", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.send(push("k.open", "aborted", 1));
  await wire.ask(["pull", 1]);
  wire.send(["abort", ["error", "Error", "leaving"]]);
  await wire.closes();
  await eventually("the object is released", async () => (await releasesOf("aborted")) === 1);
});

test("items may be written to a pipe before a call names it", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(["pipe"], write(1, "a"), write(1, "b"), ["stream", pipeline(1, "close", [])]);
  wire.sendAll(push("k.gather", ["readable", 1]), ["pull", 5]);
  assert.deepEqual(await wire.nextWhere(([kind, id]) => kind !== "release" && id === 5), ["resolve", 5, [["a", "b"]]]);
});

test("Failure as success: a pipe that is released without close is a fault for its reader", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.sendAll(["pipe"], push("k.watch", "dropped", ["readable", 1]), write(1, "a"), ["release", 1, 1], ["pull", 2]);
  assert.deepEqual(await wire.nextWhere(([, id]) => id === 2), ["resolve", 2, "fault"]);
});

test("names that JavaScript objects inherit reach no route and no reference", async (t) => {
  const wire = await gateway.wire(t, "/capnweb");
  wire.send(push("k.open", "inherited", 1));
  const calls = [pipeline(0, "k.constructor", []), pipeline(1, "constructor", []), pipeline(1, "__proto__.add", [1])];
  for (const [index, call] of [...calls, pipeline(1, ["add.call"], [])].entries()) {
    wire.send(["push", call]);
    const [kind, , error] = await wire.ask(["pull", index + 2]);
    assert.deepEqual([kind, errorOf(error).code], ["reject", -32601], JSON.stringify(call));
  }
});

const PROTOCOL_ERRORS = {
  "text that is not JSON": ["[push"],
  "a message that is not an array": [{ push: 1 }],
  "an unknown message": [["shove", 1]],
  "a push without an expression": [["push"]],
  "a pull of an unknown id": [["pull", 7]],
  "a call on an unknown id": [["push", pipeline(7, "m", [])]],
  "a call on its own result": [["push", pipeline(1, "m", [])]],
  "an id that is not an integer": [["push", pipeline(0.5, "m", [])]],
  "a released id": [
    ["push", 1],
    ["release", 1, 1],
    ["pull", 1],
  ],
  "a release past the count": [
    ["push", 1],
    ["release", 1, 2],
  ],
  "an unknown expression": [push("k.echo", ["regexp", "a"])],
  "an array that is not wrapped": [push("k.echo", [1, 2])],
  "a path that is not a list": [["push", ["pipeline", 0, "k", []]]],
  "a readable that is no pipe": [["push", 1], push("k.gather", ["readable", 1])],
  "a pipe that is read twice": [
    ["pipe"],
    push("k.echo", [
      [
        ["readable", 1],
        ["readable", 1],
      ],
    ]),
  ],
};

for (const [name, frames] of Object.entries(PROTOCOL_ERRORS)) {
  test(`${name} aborts that connection alone, with the cause`, async (t) => {
    const bystander = await connectClient(t, gateway, "capnweb");
    const wire = await gateway.wire(t, "/capnweb");
    wire.sendAll(...frames);
    assert.match(errorOf((await wire.nextWhere(kindIs("abort")))[1]).message, /\w+ \w+/);
    await wire.closes();
    assert.equal(await bystander.api.k.echo("still here"), "still here");
  });
}

const BAD_MAPS = {
  "a later instruction": [[], [["pipeline", 2], 1]],
  "a capture that it lacks": [[], [pipeline(-1, "k.echo", [1])]],
  "no instructions": [[], []],
};

for (const [name, [captures, instructions]] of Object.entries(BAD_MAPS)) {
  test(`a map with ${name} fails`, async () => {
    const replies = await postBatch(gateway, [
      push("k.range", 2),
      ["push", ["remap", 1, [], captures, instructions]],
      ["pull", 2],
    ]);
    assert.match(replies.at(-1)[0], /^(abort|reject)$/);
  });
}

test("an HTTP batch is answered a message a line, with no newline at the end", async () => {
  const body = [push("k.echo", "a\nb"), push("k.echo", 2), ["pull", 1], ["pull", 2]].map((m) => JSON.stringify(m));
  for (const ending of ["", "\n"]) {
    const { status, text } = await gateway.post("/capnweb", body.join("\n") + ending, { "Content-Type": "text/plain" });
    assert.deepEqual([status, text], [200, '["resolve",1,"a\\nb"]\n["resolve",2,2]']);
  }
});

test("an empty HTTP batch has an empty answer", async () => {
  const { status, text } = await gateway.post("/capnweb", "");
  assert.deepEqual([status < 300, text], [true, ""]);
});

test("what an HTTP batch opened is released when it ends", async () => {
  const replies = await postBatch(gateway, [
    push("k.open", "batch", 1),
    ["push", pipeline(1, "add", [1])],
    ["pull", 2],
  ]);
  assert.deepEqual(replies, [["resolve", 2, 2]]);
  await eventually("the object is released", async () => (await releasesOf("batch")) === 1);
});

test("a callback that an HTTP batch cannot answer fails, and does not hang", async () => {
  const replies = await postBatch(gateway, [push("k.invoke", ["export", -1], 1), ["pull", 1]]);
  assert.ok(
    replies.some(([kind, id]) => kind === "reject" && id === 1),
    JSON.stringify(replies),
  );
});

test("an upstream's promises are awaited, and its rejection need not be an error", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["capnweb"]);
  const promised = gateway.call("capnweb.m");
  await workers.capnweb.nextWhere(kindIs("pull"));
  workers.capnweb.sendAll(["resolve", 1, [[["promise", -1], 2]]], ["resolve", -1, 1]);
  assert.deepEqual((await promised).result, [1, 2]);

  const thrown = gateway.call("capnweb.m");
  await workers.capnweb.nextWhere(kindIs("pull"));
  workers.capnweb.send(["reject", 2, "only a string"]);
  assert.match((await thrown).error.message, /only a string/);
});

test("an upstream that aborts fails its calls with the cause", async (t) => {
  const { gateway, workers } = await servePuppets(t, ["capnweb"]);
  const response = gateway.call("capnweb.m");
  await workers.capnweb.nextWhere(kindIs("pull"));
  workers.capnweb.send(["abort", ["error", "Error", "out of cheese"]]);
  assert.equal((await response).error.code, -32010);
  await gateway.logs(/out of cheese/);
});

test("each write that the upstream answers restarts an upload's timeout, even after the last was sent", async (t) => {
  const ITEMS = 12;
  // It answers one write in each tick, and the call only after the last of them.
  const script = `const say = (frame) => console.log(JSON.stringify(frame));
    const writes = [];
    let next = 0, call, taken = 0;
    require("node:readline").createInterface({ input: process.stdin }).on("close", process.exit).on("line", (line) => {
      const [kind] = JSON.parse(line);
      if (kind === "pipe") ++next;
      if (kind === "push") call = ++next;
      if (kind === "stream") writes.push(++next);
    });
    setInterval(() => {
      if (writes.length === 0) return;
      say(["resolve", writes.shift(), ["undefined"]]);
      if (taken++ === ${ITEMS}) say(["resolve", call, "done"]);
    }, 400);`;
  const slow = { dialect: "capnweb", command: [process.execPath, "-e", script], timeout: "4s" };
  const wire = await (await serveByName(t, { upstreams: { slow } })).wire(t, "/capnweb");
  const onPipe = (method, ...items) => ["stream", ["pipeline", 1, [method], items]];
  wire.sendAll(["pipe"], push("slow.upload", ["readable", 1]), ["pull", 2]);
  wire.sendAll(...Array(ITEMS).fill(onPipe("write", "x")), onPipe("close"));
  let frame;
  do frame = await wire.next();
  while (frame[1] !== 2);
  assert.deepEqual(frame, ["resolve", 2, "done"]);
});
