// Which of the gateway's variables a child gets.
import assert from "node:assert/strict";
import { test } from "node:test";
import { serveByName } from "../support/gateway.mjs";

const WORKER = `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(line).id, result: process.env }));
});`;

test("inherit_env keeps the gateway's other variables from a child", async (t) => {
  const all = { dialect: "jsonrpc", command: [process.execPath, "-e", WORKER], env: { OWN: "1" } };
  const env = { SECRET: "s", WANTED: "w", HOME: "/nowhere", LC_TIME: "C", OWN: "0" };
  const upstreams = { all, none: { ...all, inherit_env: false }, some: { ...all, inherit_env: ["WANTED", "UNSET"] } };
  const gateway = await serveByName(t, { upstreams }, { env });
  const seenBy = async (name) => {
    const { result } = await gateway.call(`${name}.env`, []);
    return Object.fromEntries(Object.entries(result).filter(([key]) => key in env || ["PATH", "UNSET"].includes(key)));
  };
  const always = { PATH: process.env.PATH, HOME: "/nowhere", LC_TIME: "C", OWN: "1" };
  assert.deepEqual(await seenBy("all"), { ...always, SECRET: "s", WANTED: "w" });
  assert.deepEqual(await seenBy("none"), always);
  assert.deepEqual(await seenBy("some"), { ...always, WANTED: "w" });
});
