// A kkrpc worker with one stream, of the numbers below `length`, that spends all its credit in one write.
import { lineLink } from "../links.mjs";

const link = lineLink(process.stdin, process.stdout);
let [next, length] = [0, 0];

link.on("message", (line) => {
  const { t, id, a, n = 0 } = JSON.parse(line);
  if (t === "q") {
    ({ length } = a[0].v ?? a[0]);
    return link.send(JSON.stringify({ t: "r", id, v: { __kkrpc_next_stream__: "async-iterable", id: "numbers" } }));
  }
  const records = [];
  for (; records.length < n && next <= length; next++)
    records.push(`{"t":"sr","id":"${next}","sid":"numbers",${next < length ? `"d":false,"v":${next}` : '"d":true'}}`);
  if (records.length > 0) link.send(records.join("\n"));
});
