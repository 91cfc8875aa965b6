// A JSON-RPC worker that reads COUNT requests, answers them all, and exits at once: last-words.mjs COUNT
import { lineLink } from "../links.mjs";

const replies = [];
lineLink(process.stdin, process.stdout).on("message", (line) => {
  replies.push(`${JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(line).id, result: "x".repeat(10_000) })}\n`);
  if (replies.length === Number(process.argv[2])) process.stdout.write(replies.join(""), () => process.exit(0));
});
