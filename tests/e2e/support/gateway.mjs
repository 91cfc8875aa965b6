import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { request } from "./http.mjs";
import { heldForCallers, heldForCalls, parseGauges } from "./leaks.mjs";
import { webSocketLink } from "./links.mjs";
import { descendantsOf, isRunning, repositoryPath, statusField } from "./processes.mjs";
import { defer, scratchFolder } from "./scope.mjs";
import { bearer, tokenFor } from "./tokens.mjs";
import { eventually, inTime } from "./wait.mjs";
import { openWebSocket, Wire } from "./wire.mjs";

export const BINARY = resolve(process.env.RPCGATE ?? repositoryPath("build/rpcgate"));
export const ANY_PORT = "http://127.0.0.1:0";

/** A sanitizer slows the gateway and adds memory of its own, so tests scale down and do not measure memory. */
export const SANITIZED = Boolean(process.env.SANITIZE);

const SANITIZER_REPORT = /(ERROR|WARNING): \w+Sanitizer|: runtime error: /;
const GATEWAY_IS_FULL = /: 503 (limits|the gateway has no file descriptor to spare)/;

class Gateway {
  /** All that it has written to stderr. */
  log = "";
  stdout = "";
  /** What the leak check shows to a listener with `auth`. */
  token;
  #perClient;
  #ended;
  #stopped;
  #scope;
  #callerScopes = new WeakSet();

  constructor(scope, args, { cwd, env, binary = BINARY, token, perClient = [] } = {}) {
    this.token = token;
    this.#perClient = perClient;
    this.#scope = scope;
    this.process = spawn(binary, args, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
    this.process.stdout.setEncoding("utf8").on("data", (chunk) => (this.stdout += chunk));
    this.process.stderr.setEncoding("utf8").on("data", (chunk) => (this.log += chunk));
    this.#ended = once(this.process, "close");
  }

  async listening() {
    await once(this.process, "spawn");
    [, this.url] = await this.logs(/listening on (http:\/\/127\.0\.0\.1:\d+)\D/);
  }

  /** Waits for a pattern in the log, and returns the match. */
  logs(pattern) {
    return eventually(`the log matches ${pattern}`, () => {
      const match = this.log.match(pattern);
      assert.ok(match || !this.process.stderr.closed, `the gateway ended without logging ${pattern}:\n${this.log}`);
      return match;
    });
  }

  ready() {
    return eventually("the gateway is ready", async () => (await this.get("/readyz")).status === 200);
  }

  get(path, headers) {
    return request(this.url + path, { headers });
  }

  post(path, body, headers) {
    return request(this.url + path, { method: "POST", body, headers });
  }

  /** One JSON-RPC call over HTTP. Returns the response object. */
  async call(method, params) {
    return (await this.post("/jsonrpc", { jsonrpc: "2.0", id: 1, method, params })).json;
  }

  webSocketUrl(path) {
    return this.url.replace("http:", "ws:") + path;
  }

  /** The scope ends by closing it, and then checks that the gateway holds nothing. */
  webSocket(scope, path, options) {
    if (scope !== this.#scope && !this.#callerScopes.has(scope)) defer(scope, () => this.holdsNothing());
    this.#callerScopes.add(scope);
    return openWebSocket(scope, this.webSocketUrl(path), options);
  }

  async wire(scope, path, options) {
    const socket = await this.webSocket(scope, path, options);
    return new Wire(webSocketLink(socket), socket);
  }

  /** The value of a counter that has no labels. */
  async counter(name) {
    const { text } = await this.get("/metrics", this.token && bearer(this.token));
    return Number(text.match(new RegExp(`^rpcgate_${name} (\\d+)$`, "m"))[1]);
  }

  async gauges() {
    const { status, text } = await this.get("/metrics", this.token && bearer(this.token));
    assert.equal(status, 200, `cannot read the gauges: ${status} ${text}`);
    return parseGauges(text);
  }

  /**
   * Waits until no call, stream or reference is left; with `callersGone`, no connection or caller's own upstream either.
   * A gateway that has ended holds nothing, and stop() checks how it ended.
   */
  async holdsNothing({ callersGone = false, patience } = {}) {
    if (this.#stopped || (this.process.exitCode ?? this.process.signalCode) !== null || !this.url) return;
    const urls = [...this.log.matchAll(/listening on ([^\s"]+)/g)].map(([, url]) => url);
    let held;
    const isEmpty = async () => {
      // A caller that has just left may still hold the last place under limits.connections, or the last descriptor.
      const gauges = await this.gauges().catch((error) => assert.match(error.message, GATEWAY_IS_FULL, error));
      held = gauges
        ? { ...heldForCalls(gauges), ...(callersGone && heldForCallers(gauges, { urls, perClient: this.#perClient })) }
        : { connections: "all that the limit allows" };
      return Object.keys(held).length === 0;
    };
    await eventually("the gauges are 0", isEmpty, patience).catch((cause) => {
      if (!held) throw cause;
      throw new Error(`the gateway still holds ${JSON.stringify(held)}:\n${this.log.slice(-2000)}`, { cause });
    });
  }

  /** Its resident memory in bytes: now, and at its peak. */
  memory() {
    const bytes = (field) => parseInt(statusField(this.process.pid, field)) * 1024;
    return { now: bytes("VmRSS"), peak: bytes("VmHWM") };
  }

  descendants() {
    return descendantsOf(this.process.pid);
  }

  /** Stops it and checks that it left cleanly. Every gateway of every test ends here. */
  stop(signal = "SIGTERM") {
    return (this.#stopped ??= this.#stopAndCheck(signal));
  }

  async #stopAndCheck(signal) {
    const started = this.descendants().map(({ pid }) => pid);
    this.process.kill(signal);
    try {
      const [status, fatalSignal] = await inTime("the gateway to exit", this.#ended);
      const tail = this.log.slice(-8000);
      assert.ok(!SANITIZER_REPORT.test(this.log), `a sanitizer reported:\n${tail}`);
      const expected = signal === "SIGKILL" ? signal : 0;
      assert.equal(status ?? fatalSignal, expected, `the gateway ended with ${status ?? fatalSignal}:\n${tail}`);
      await eventually("no child of the gateway is left", () => !started.some(isRunning));
    } finally {
      this.process.kill("SIGKILL");
      for (const pid of started.filter(isRunning)) process.kill(pid, "SIGKILL");
    }
  }
}

/** Runs `rpcgate ARGS` until the scope ends. If its first listener has `auth`, the options need a `token`. */
export async function launch(scope, args, options) {
  const gateway = new Gateway(scope, args, options);
  defer(scope, () => gateway.stop());
  defer(scope, () => gateway.holdsNothing({ callersGone: true }));
  await gateway.listening();
  return gateway;
}

/** Serves a config on a free port. `http` adds keys to that listener, and `listeners` are further ones. */
export async function serve(scope, { http, listeners = [], ...rest }, options = {}) {
  const file = join(scratchFolder(scope), "rpcgate.yaml");
  writeFileSync(file, JSON.stringify({ listeners: [{ url: ANY_PORT, ...http }, ...listeners], ...rest }, null, 2));
  const token = options.token ?? (await tokenFor(http?.auth));
  const perClient = Object.keys(rest.upstreams ?? {}).filter((name) => rest.upstreams[name].session === "per-client");
  return launch(scope, ["serve", "-c", file], { ...options, token, perClient });
}

/** Serves `upstreams` so that NAME.x is the method x of the upstream NAME, after any `routes` given. */
export function serveByName(scope, { routes = [], ...config }, options) {
  const byName = Object.keys(config.upstreams).map((name) => ({ match: `${name}.*`, upstream: name, rewrite: "*" }));
  return serve(scope, { ...config, routes: [...routes, ...byName] }, options);
}
