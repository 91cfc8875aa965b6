// Upstreams by name. The gateway gets a hosts file of its own, in a mount namespace, and asks no name server.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { certificate } from "../support/certificates.mjs";
import { ANY_PORT, BINARY, launch } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { defer, scratchFolder } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const UNSHARE = [process.getuid() === 0 ? "-m" : "-rm", "sh", "-c"];
const MOUNT = 'mount --bind "$1" /etc/hosts && mount --bind "$2" /etc/nsswitch.conf && shift 2 && exec "$@"';
const canMount = spawnSync("unshare", [...UNSHARE, MOUNT, "sh", "/etc/hosts", "/etc/hosts", "true"]).status === 0;
const options = { skip: !canMount && "there are no mount namespaces here" };

async function serveWithHosts(t, hostsText, upstream, limits) {
  const folder = scratchFolder(t);
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const upstreams = { u: { dialect: "jsonrpc", ...upstream } };
  const config = { listeners: [{ url: ANY_PORT }], upstreams, routes: [{ match: "*", upstream: "u" }], limits };
  const files = [write("hosts", hostsText), write("nsswitch", "hosts: files\n")];
  const args = [...UNSHARE, MOUNT, "sh", ...files, BINARY, "serve", "-c", write("c.yaml", JSON.stringify(config))];
  const gateway = await launch(t, args, { binary: "unshare", env: { RESOLV_MULTI: "on" } });
  return { gateway, hosts: files[0] };
}

const answering = (result, headers) => async (request, response) => {
  const { id } = await json(request);
  response.writeHead(200, headers).end(JSON.stringify({ jsonrpc: "2.0", id, result: result(request) }));
};

/** Listens on one port of 127.0.0.1 and 127.0.0.2, and answers with the address. */
async function twoServers(t, headers) {
  const answer = answering(({ socket }) => socket.localAddress, headers);
  const { port } = await listen(t, http.createServer(answer));
  const second = http.createServer(answer);
  await once(second.listen(port, "127.0.0.2"), "listening");
  defer(t, () => second.close().closeAllConnections());
  return `http://up.test:${port}/`;
}

test("steady calls follow a name to its new address", options, async (t) => {
  const url = await twoServers(t);
  const { gateway, hosts } = await serveWithHosts(t, "127.0.0.1 up.test\n", { url }, { idle_timeout: "2s" });
  assert.equal((await gateway.call("m")).result, "127.0.0.1");
  writeFileSync(hosts, "127.0.0.2 up.test\n");
  await eventually("a call reaches the new address", async () => (await gateway.call("m")).result === "127.0.0.2");
});

test("connections spread over a name's addresses", options, async (t) => {
  const url = await twoServers(t, { connection: "close" });
  const { gateway } = await serveWithHosts(t, "127.0.0.1 up.test\n127.0.0.2 up.test\n", { url });
  const seen = [(await gateway.call("m")).result, (await gateway.call("m")).result];
  assert.deepEqual(seen.sort(), ["127.0.0.1", "127.0.0.2"]);
});

test("an address that refuses is passed over", options, async (t) => {
  const { port, stop } = await listen(t, http.createServer());
  const live = http.createServer(answering(() => 7, { connection: "close" }));
  await once(live.listen(port, "127.0.0.2"), "listening");
  defer(t, () => live.close().closeAllConnections());
  await stop();
  const url = `http://up.test:${port}/`;
  const { gateway } = await serveWithHosts(t, "127.0.0.1 up.test\n127.0.0.2 up.test\n", { url });
  for (let i = 0; i < 2; i++) assert.equal((await gateway.call("m")).result, 7);
});

for (const host of ["up.test.", "127.0.0.1.up.test"])
  test(`${host} is a name for Host, SNI and the certificate`, options, async (t) => {
    const name = host.replace(/\.$/, "");
    const { cert, key, files } = await certificate(t, name, { names: `DNS:${name}` });
    const answer = answering(({ headers, socket }) => [headers.host, socket.servername]);
    const { port } = await listen(t, https.createServer({ cert, key }, answer));
    const { gateway } = await serveWithHosts(t, `127.0.0.1 ${name}\n`, { url: `https://${host}:${port}/`, ca: files.cert });
    assert.deepEqual((await gateway.call("m")).result, [`${host}:${port}`, name]);
  });
