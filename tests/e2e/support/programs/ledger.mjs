// A JSON-RPC worker that notes each call's number in a file, and answers a little later.
import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";

createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, params } = JSON.parse(line);
  appendFileSync(process.argv[2], `${params.number}\n`);
  const result = { number: params.number, gateway: process.ppid };
  setTimeout(() => console.log(JSON.stringify({ jsonrpc: "2.0", id, result })), params.number % 20);
});
