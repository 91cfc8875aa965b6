// The least that a bridge in Node can do: xRPC over HTTP to a kkrpc child, with no routes, checks, limits or timeouts.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { serveJson } from "./serve.mjs";

const [port, file, ...args] = process.argv.slice(2);
const worker = spawn(file, args, { stdio: ["pipe", "pipe", "inherit"] });
const pending = new Map();
let lastId = 0;

createInterface({ input: worker.stdout }).on("line", (line) => {
  const { id, v } = JSON.parse(line);
  pending.get(id)(v);
  pending.delete(id);
});

serveJson(port, ({ id, method, params }, answer) => {
  pending.set(`${++lastId}`, (result) => answer({ id, result }));
  worker.stdin.write(`${JSON.stringify({ t: "q", id: `${lastId}`, op: "call", p: method.split("."), a: [params] })}\n`);
});
