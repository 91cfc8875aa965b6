// Some readers end a line at U+0085, U+2028 and U+2029, so no line holds them raw.
import assert from "node:assert/strict";
import { test } from "node:test";
import { pipeline } from "../support/capnweb-frames.mjs";
import { answer, servePuppets } from "../support/puppet.mjs";
import { thisFile } from "../support/scope.mjs";

const TEXT = "a\u2028b\\\u2029\u0085… é";
const ESCAPED = String.raw`"a\u2028b\\\u2029\u0085… é"`;

const { gateway, workers } = await servePuppets(thisFile, ["jsonrpc", "kkrpc"]);

test("a worker's line has them as escapes, in names as in values", async () => {
  const reply = gateway.call("jsonrpc.m", { [TEXT]: TEXT });
  const line = await workers.jsonrpc.nextText();
  workers.jsonrpc.send({ jsonrpc: "2.0", id: JSON.parse(line).id, result: TEXT });
  assert.ok(line.includes(`{${ESCAPED}:${ESCAPED}}`), line);
  assert.equal((await reply).result, TEXT);
});

test("so has a line of a Cap'n Web batch", async () => {
  const reply = gateway.post("/capnweb", `${JSON.stringify(["push", pipeline(0, "kkrpc.m", [])])}\n["pull",1]`);
  await answer(workers.kkrpc, { v: TEXT });
  assert.equal((await reply).text, `["resolve",1,${ESCAPED}]`);
});

test("so has a server-sent event", async () => {
  const reply = gateway.post("/rpc/kkrpc.m", {}, { Accept: "text/event-stream" });
  await answer(workers.kkrpc, { v: { __kkrpc_next_stream__: "async-iterable", id: "s" } });
  await workers.kkrpc.nextWhere(({ op }) => op === "pull");
  workers.kkrpc.sendAll({ t: "sr", id: "1", sid: "s", d: false, v: TEXT }, { t: "sr", id: "2", sid: "s", d: true });
  assert.equal((await reply).text, `data: ${ESCAPED}\n\nevent: end\ndata: null\n\n`);
});
