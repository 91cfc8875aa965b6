// A worker on the kkrpc 0.2 package: kkrpc-0.mjs superjson|json
import { NodeIo, RPCChannel } from "kkrpc";

const expose = {
  echo: (value) => value,
  math: { subtract: (minuend, subtrahend) => minuend - subtrahend },
  nothing() {},
  refuse(message) {
    throw new Error(message);
  },
  progress(steps, onStep) {
    for (let step = 1; step <= steps; step++) onStep(step, { of: steps });
    return "done";
  },
};
// The package's read loop never ends by itself.
process.stdin.on("end", () => process.exit(0));
new RPCChannel(new NodeIo(process.stdin, process.stdout), { expose, serialization: { version: process.argv[2] } });
