// What docker/ and packaging/ ship. scripts/test-image runs the image and the Debian package themselves.
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { parse, parseAllDocuments } from "yaml";
import { ANY_PORT, BINARY, launch } from "../support/gateway.mjs";
import { repositoryPath, run } from "../support/processes.mjs";
import { scratchFolder } from "../support/scope.mjs";

const IN_CONTAINER = "http://0.0.0.0:8080";
const read = (path) => readFileSync(repositoryPath(path), "utf8");

/** Copies a Compose service's volumes into a folder that stands for its container, and returns that. */
function mountVolumes(t, { volumes }) {
  const root = scratchFolder(t);
  for (const [from, to] of volumes.map((volume) => volume.split(":"))) {
    cpSync(repositoryPath(`docker/compose/${from}`), root + to, { recursive: true });
  }
  return root;
}

test("the Compose example's services work together, run as processes on loopback", async (t) => {
  const { gateway: service, ...workers } = parse(read("docker/compose/compose.yaml"), { merge: true }).services;
  const file = `${mountVolumes(t, service)}/etc/rpcgate/rpcgate.yaml`;
  let config = readFileSync(file, "utf8").replace(IN_CONTAINER, ANY_PORT);
  for (const [name, worker] of Object.entries(workers)) {
    const root = mountVolumes(t, worker);
    const args = worker.command.map((word) => word.replace(IN_CONTAINER, ANY_PORT).replace(/^\/app\//, `${root}/app/`));
    config = config.replace(`ws://${name}:8080`, (await launch(t, args)).webSocketUrl(""));
  }
  assert.doesNotMatch(config, /:8080/);
  writeFileSync(file, config);

  const gateway = await launch(t, ["serve", "-c", file]);
  await gateway.ready();
  assert.equal((await gateway.get("/")).text, read("config/examples/web-page/public/index.html"));
  assert.equal((await gateway.call("book.list", { page: 1, per_page: 2 })).result.items.length, 2);
  assert.match(JSON.stringify((await gateway.call("text.count", { text: "to be", top: 2 })).result), /"be"/);
});

for (const name of ["sidecar", "deployment"]) {
  test(`the Kubernetes ${name} holds a valid config, and its ports, probes and pauses fit it`, async (t) => {
    const documents = parseAllDocuments(read(`docker/kubernetes/${name}.yaml`));
    assert.deepEqual(documents.flatMap(({ errors }) => errors), []);
    const { ConfigMap, Deployment, Service } = Object.fromEntries(documents.map((each) => [each.get("kind"), each.toJS()]));
    const { metadata, spec: pod } = Deployment.spec.template;
    const container = pod.containers.find(({ name }) => name === "rpcgate");

    const file = join(scratchFolder(t), "rpcgate.yaml");
    writeFileSync(file, ConfigMap.data["rpcgate.yaml"]);
    const env = Object.fromEntries((container.env ?? []).map(({ name }) => [name, "0123456789abcdef0123456789abcdef"]));
    const { status, stderr } = await run([BINARY, "check", "-c", file], { env: { ...process.env, ...env } });
    assert.deepEqual([status, stderr], [0, ""]);

    const config = parse(ConfigMap.data["rpcgate.yaml"]);
    const [port] = container.ports;
    assert.equal(config.listeners[0].url, `http://0.0.0.0:${port.containerPort}`);
    assert.equal(pod.volumes[0].configMap.name, ConfigMap.metadata.name);
    assert.deepEqual(Service.spec.selector, metadata.labels);
    assert.equal(Service.spec.ports[0].targetPort, port.name);
    assert.deepEqual(container.livenessProbe.httpGet, { path: "/healthz", port: port.name });
    assert.deepEqual(container.readinessProbe.httpGet, { path: "/readyz", port: port.name });
    const pause = Number(container.lifecycle.preStop.exec.command[1]);
    assert.ok(pod.terminationGracePeriodSeconds > pause + 1.8 * parseInt(config.limits?.drain_timeout ?? "10s"));
  });
}

test("the manual page names every command and option that --help does", async () => {
  const page = read("packaging/rpcgate.1").replaceAll("\\-", "-");
  const help = async (...command) => (await run([BINARY, ...command, "--help"])).stdout;
  const overview = await help();
  const commands = overview.match(/^subcommands:\n(( {2}.*\n)+)/im)[1].match(/(?<=^ {2})[a-z]+/gm);
  assert.ok(commands.includes("serve"));
  assert.deepEqual(commands.filter((command) => !page.includes(`rpcgate ${command}`)), []);
  const helps = [overview, ...(await Promise.all(commands.map((command) => help(command))))];
  const options = new Set(helps.join("\n").match(/--[a-z][a-z-]*/g));
  assert.deepEqual([...options].filter((option) => !page.includes(option)), []);
});

const buildFolder = dirname(BINARY);
const skip = !existsSync(join(buildFolder, "cmake_install.cmake")) && "the binary is not in its build folder";

test("cmake --install gives a program that runs the demo by itself", { skip }, async (t) => {
  const prefix = scratchFolder(t);
  const { status, stderr } = await run(["cmake", "--install", buildFolder, "--prefix", prefix]);
  assert.equal(status, 0, stderr);
  for (const path of ["share/man/man1/rpcgate.1", "lib/systemd/system/rpcgate.service", "share/doc/rpcgate/config/reference.yaml"]) {
    assert.ok(existsSync(join(prefix, path)), path);
  }
  const demo = await launch(t, ["demo", "--listen", ANY_PORT], { cwd: "/", binary: join(prefix, "bin/rpcgate") });
  assert.equal((await demo.call("math.add", [1, 2])).result, 3);
});
