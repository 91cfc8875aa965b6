// A JSON-RPC worker that answers only after a megabyte without a line break has left through stderr.
import { lineLink } from "../links.mjs";

const link = lineLink(process.stdin, process.stdout);
link.on("message", (line) => {
  const reply = JSON.stringify({ jsonrpc: "2.0", id: JSON.parse(line).id, result: "heard" });
  process.stderr.write("!".repeat(2 ** 20), () => link.send(reply));
});
