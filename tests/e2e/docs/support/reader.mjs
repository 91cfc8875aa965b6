// Someone who follows a page of the manual: in an empty folder, with `rpcgate` on the PATH and no checkout.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { ANY_PORT, BINARY, launch } from "../../support/gateway.mjs";
import { repositoryPath, run } from "../../support/processes.mjs";
import { scratchFolder } from "../../support/scope.mjs";
import { blocksIn, transcriptsIn } from "./manual.mjs";

// kkrpc 2 is not among the project's packages, so a stand-in of our own takes its place. To follow the pages with the
// real library, set KKRPC_2 to the folder of its package.
const KKRPC_2 = process.env.KKRPC_2 ?? repositoryPath("tests/e2e/docs/support/kkrpc-stand-in");

export class Reader {
  /** The gateways that the page has started, each on a free port. Commands go to the last one. */
  gateways = [];
  #scope;
  #env;

  constructor(scope, env) {
    this.#scope = scope;
    this.folder = scratchFolder(scope);
    const bin = scratchFolder(scope);
    symlinkSync(BINARY, join(bin, "rpcgate"));
    this.#env = { PATH: bin + delimiter + process.env.PATH, no_proxy: "*", ...env };
  }

  /** Saves each file, runs each command and checks each transcript. */
  async follow(page) {
    let checked = 0;
    for (const { file, language, text } of blocksIn(page)) {
      if (file) this.save(file, text.replace("http://127.0.0.1:8080", ANY_PORT));
      else if (language === "sh") for (const line of text.trim().split("\n")) await this.type(line);
      else if (language === "console") checked += await this.replay(text);
      else assert.equal(language, "diff", `the page does not say what to do with:\n${text}`);
    }
    assert.ok(checked > 0, "the page has no transcript");
    return this;
  }

  save(file, text) {
    mkdirSync(dirname(join(this.folder, file)), { recursive: true });
    writeFileSync(join(this.folder, file), text);
  }

  read(file) {
    return readFileSync(join(this.folder, file), "utf8");
  }

  async type(line) {
    const [program, ...args] = line.replace(/\s+#.*/, "").split(" ");
    if (program === "npm" && args[0] === "install") return this.#install(args.slice(1));
    if (program === "rpcgate" && ["serve", "demo"].includes(args[0])) return this.#start(args);
    if (program !== "export") return this.outputOf(line);
    const [name] = args[0].split("=");
    this.#env[name] = await this.outputOf(`${line}; echo "$${name}"`);
  }

  /** Returns the number of commands that it has checked. */
  async replay(block) {
    const transcripts = transcriptsIn(block);
    for (const { command, output } of transcripts) assert.equal(await this.outputOf(command), output, command);
    return transcripts.length;
  }

  async outputOf(command) {
    const url = this.gateways.at(-1)?.url ?? ANY_PORT;
    const aimed = command.replaceAll("127.0.0.1:8080", new URL(url).host);
    const env = { ...process.env, ...this.#env, GATEWAY_URL: url, GATEWAY_PID: this.gateways.at(-1)?.process.pid };
    const { status, stdout, stderr } = await run(["sh", "-c", aimed], { cwd: this.folder, env });
    assert.equal(status, 0, `${command}\n${stderr}`);
    return stdout.trim();
  }

  async #start([command, ...args]) {
    const listen = args.includes("-c") ? [] : ["--listen", ANY_PORT];
    const env = { ...this.#env, GATEWAY_URL: ANY_PORT };
    const gateway = await launch(this.#scope, [command, ...listen, ...args], { cwd: this.folder, env });
    this.gateways.push(gateway);
    await gateway.ready();
  }

  /** Links the project's own copies, so that a package that the page forgets to name is missing. */
  #install(specs) {
    for (const spec of specs.length > 0 ? specs : Object.keys(JSON.parse(this.read("package.json")).dependencies)) {
      const [name, source] = spec === "kkrpc@2" ? ["kkrpc", KKRPC_2] : [spec, repositoryPath(`node_modules/${spec}`)];
      assert.ok(existsSync(source), `the project has no copy of ${spec}`);
      const link = join(this.folder, "node_modules", name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(source, link);
    }
  }
}
