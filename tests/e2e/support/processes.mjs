import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { inTime } from "./wait.mjs";

export const repositoryPath = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

/** The command line of a program in support/programs. */
export function program(name, ...args) {
  const interpreter = name.endsWith(".py") ? "python3" : process.execPath;
  return [interpreter, repositoryPath(`tests/e2e/support/programs/${name}`), ...args];
}

/** Runs a program to its end. */
export function run([file, ...args], options = {}) {
  const finished = new Promise((resolve, reject) => {
    execFile(file, args, options, (error, stdout, stderr) => {
      if (error && typeof error.code !== "number") reject(error);
      else resolve({ status: error?.code ?? 0, stdout, stderr });
    });
  });
  return inTime(`${file} to finish`, finished);
}

/** Undefined once the process has ended, reaped or not. */
export function describeProcess(pid) {
  let stat;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  } catch {
    return undefined;
  }
  const [, name, state, parent, group] = stat.match(/^\d+ \((.*)\) (\S) (\d+) (-?\d+)/s);
  return state === "Z" ? undefined : { pid, name, parent: Number(parent), group: Number(group) };
}

export const isRunning = (pid) => describeProcess(pid) !== undefined;

export function descendantsOf(ancestor) {
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  const all = pids.map(describeProcess).filter(Boolean);
  const below = (pid) => all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...below(child.pid)]);
  return below(ancestor);
}

/** One line of /proc/PID/status, such as "SigIgn". */
export function statusField(pid, name) {
  return readFileSync(`/proc/${pid}/status`, "utf8").match(new RegExp(`^${name}:\\s*(.*)$`, "m"))[1];
}
