// Starting the programs under test, and reading what they cost from /proc.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { eventually } from "../e2e/support/wait.mjs";

export const scratch = mkdtempSync(join(tmpdir(), "rpcgate-bench-"));
const running = new Set();

process.on("exit", () => {
  for (const child of running) child.kill();
  rmSync(scratch, { recursive: true, force: true });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

export const programPath = (name) => fileURLToPath(new URL(`programs/${name}`, import.meta.url));
export const nodeProgram = (name, ...args) => [process.execPath, programPath(name), ...args];

export function scratchFile(name, text) {
  const path = join(scratch, name);
  writeFileSync(path, text);
  return path;
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  const accepted = await once(socket, "connect").catch(() => false);
  socket.destroy();
  return accepted;
}

/** A program that listens on loopback. Its figures leave out its children, which are the workers. */
export class Server {
  #child;
  #ended;
  #log = "";

  /** `commandFor` gives the command line for a port. */
  static async start(name, commandFor) {
    const port = await freePort();
    const server = new Server(name, port, commandFor(port));
    await eventually(`${name} listens`, () => {
      if (!running.has(server.#child)) throw new Error(`${name} ended:\n${server.#log}`);
      return accepts(port);
    });
    return server;
  }

  constructor(name, port, [file, ...args]) {
    this.name = name;
    this.port = port;
    this.#child = spawn(file, args, { stdio: ["ignore", "ignore", "pipe"] });
    this.#child.stderr.on("data", (chunk) => (this.#log = (this.#log + chunk).slice(-4000)));
    running.add(this.#child);
    this.#ended = once(this.#child, "exit").then(() => running.delete(this.#child));
  }

  url(path, scheme = "http") {
    return `${scheme}://127.0.0.1:${this.port}${path}`;
  }

  /** User and system time of all its threads. /proc/PID/stat has the same in steps of 10 ms, which is too coarse. */
  cpuMicroseconds() {
    const tasks = `/proc/${this.#child.pid}/task`;
    const nanoseconds = readdirSync(tasks).map((task) => parseInt(readFileSync(`${tasks}/${task}/schedstat`, "utf8")));
    return nanoseconds.reduce((sum, each) => sum + each) / 1000;
  }

  /** VmRSS is its resident size now, and VmHWM the most that it has been. */
  kibibytes(field = "VmRSS") {
    return parseInt(readFileSync(`/proc/${this.#child.pid}/status`, "utf8").split(`${field}:`)[1]);
  }

  async stop() {
    this.#child.kill();
    await this.#ended;
  }
}

/** Runs `use` with servers that are starting, and then stops them. */
export async function using(starting, use) {
  const servers = await Promise.all(starting);
  try {
    return await use(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
