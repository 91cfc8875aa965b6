// A stdio worker in the dialect that its argument names. `echo` returns its argument, and in kkrpc `count` streams.
// Like the dialects' own libraries it parses every request and makes one write for each reply.
import { createInterface } from "node:readline";

const send = (frame) => process.stdout.write(`${JSON.stringify(frame)}\n`);

function kkrpc() {
  const streams = new Map();
  const pull = (sid, credit) => {
    const stream = streams.get(sid);
    for (; stream && credit > 0 && stream.sent < stream.count; credit--, stream.sent++) {
      send({ t: "sr", id: `${sid}-${stream.sent}`, sid, d: false, v: { page: stream.sent, title: "Moby-Dick" } });
    }
    if (stream && stream.sent === stream.count) {
      send({ t: "sr", id: `${sid}-end`, sid, d: true });
      streams.delete(sid);
    }
  };
  return ({ t, id, p, a, sid, n }) => {
    if (t === "sq") return pull(sid, n);
    const argument = a[0].__kkrpc_next_arg__ ? a[0].v : a[0];
    if (p[0] !== "count") return send({ t: "r", id, v: argument });
    streams.set(`s${id}`, { sent: 0, count: argument });
    return send({ t: "r", id, v: { __kkrpc_next_stream__: "async-iterable", id: `s${id}` } });
  };
}

function capnweb() {
  const results = new Map();
  let lastId = 0;
  return ([type, body]) => {
    if (type === "push") results.set(++lastId, body[3][0]);
    else if (type === "stream") send(["resolve", ++lastId, body[3][0]]);
    else if (type === "pull") send(["resolve", body, results.get(body)]);
    else if (type === "release") results.delete(body);
  };
}

const HANDLERS = {
  kkrpc: kkrpc(),
  capnweb: capnweb(),
  jsonrpc: ({ id, params }) => send({ jsonrpc: "2.0", id, result: Array.isArray(params) ? params[0] : params }),
  xrpc: ({ id, params }) => send({ id, result: params }),
  xidl: ({ id, params }) => send({ jsonrpc: "2.0", id, result: { return: params } }),
};

const handle = HANDLERS[process.argv[2]];
createInterface({ input: process.stdin }).on("line", (line) => handle(JSON.parse(line)));
