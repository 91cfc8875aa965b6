import assert from "node:assert/strict";
import { once } from "node:events";
import { copyFileSync, writeFileSync } from "node:fs";
import https from "node:https";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { WebSocketServer } from "ws";
import { createApi, streamRoutes } from "../support/api.mjs";
import { certificate } from "../support/certificates.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen, rawConnection, request } from "../support/http.mjs";
import { webSocketLink } from "../support/links.mjs";
import { run } from "../support/processes.mjs";
import { runScenarios } from "../support/scenarios.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { ask, boundUrls } from "../support/sockets.mjs";
import { STREAM_SCENARIOS } from "../support/stream-scenarios.mjs";
import { inTime } from "../support/wait.mjs";
import { openWebSocket, Wire } from "../support/wire.mjs";

const HERE = "DNS:localhost,IP:127.0.0.1";
const authority = await certificate(thisFile, "authority");
const stranger = await certificate(thisFile, "stranger", { names: HERE });
const server = await certificate(thisFile, "server", { issuer: authority, names: HERE });
const elsewhere = await certificate(thisFile, "elsewhere", { issuer: authority, names: "DNS:elsewhere.test" });
const client = await certificate(thisFile, "client", { issuer: authority });
const ca = authority.cert;
const LARGE = "0123456789".repeat(1_000_000);

async function serveTls(scope, tls, config, options) {
  const base = {
    listeners: [{ url: "https://127.0.0.1:0", tls }],
    upstreams: { sample: withFeatures(stdioWorker("kkrpc")) },
    routes: streamRoutes("sample"),
  };
  const gateway = await serveByName(scope, { ...base, ...config }, options);
  const [url] = await boundUrls(gateway, "https");
  return { gateway, url };
}

async function post(url, body, options) {
  const outgoing = https.request(`${url}/jsonrpc`, { method: "POST", agent: false, ca, ...options });
  const [response] = await inTime("the response", once(outgoing.end(JSON.stringify(body)), "response"));
  const { subject } = response.socket.getPeerCertificate();
  return { ...(await json(response)), served: subject?.CN };
}

/** An https and wss worker in JSON-RPC. `seen` has the requests and upgrades that reached it. */
async function tlsWorker(scope, { cert, key }, options) {
  const seen = [];
  const worker = https.createServer({ cert, key, ...options }, async (incoming, response) => {
    seen.push(incoming);
    const { id, params } = await json(incoming);
    response.end(JSON.stringify({ jsonrpc: "2.0", id, result: params[0] }));
  });
  new WebSocketServer({ server: worker }).on("connection", (socket, incoming) => {
    seen.push(incoming);
    DIALECTS.jsonrpc.serve(webSocketLink(socket), createApi());
  });
  return { ...(await listen(scope, worker)), seen, worker };
}

test("curl calls over https, and plain HTTP on that port is told so", async (t) => {
  const { url } = await serveTls(t, server.files);
  const { stdout } = await run([
    "curl",
    "-sS",
    "--noproxy",
    "*",
    "--cacert",
    authority.files.cert,
    "-d",
    '{"params":{"value":"ñ"}}',
    `${url}/rpc/sample.echo`,
  ]);
  assert.equal(JSON.parse(stdout).result, "ñ");
  const { status, text } = await request(url.replace("https", "http"));
  assert.equal(status, 400);
  assert.match(text, /use https/);
});

test("Library size defaults: 10 MB pass each way over https and wss", async (t) => {
  const { url } = await serveTls(t, server.files);
  assert.ok((await post(url, ask("sample.echo", LARGE))).result === LARGE);
  const wire = new Wire(webSocketLink(await openWebSocket(t, `${url}/jsonrpc`, { ca })));
  assert.ok((await wire.ask(ask("sample.echo", LARGE))).result === LARGE);
});

test("calls and streams run over wss", async (t) => {
  const { url } = await serveTls(t, server.files);
  const caller = DIALECTS.kkrpc.connect(webSocketLink(await openWebSocket(t, `${url}/kkrpc`, { ca })));
  await runScenarios(caller, "sample.");
  await runScenarios(caller, "sample.", STREAM_SCENARIOS);
});

test("client_ca admits only those whom it has signed, resumed sessions too", async (t) => {
  const { url } = await serveTls(t, { ...server.files, client_ca: authority.files.cert });
  const call = ask("sample.echo", 1);
  for (const maxVersion of ["TLSv1.2", "TLSv1.3"]) {
    const agent = new https.Agent({ maxVersion, cert: client.cert, key: client.key });
    for (let round = 0; round < 2; round++) assert.equal((await post(url, call, { agent })).result, 1);
    await assert.rejects(post(url, call, { maxVersion }), /alert/);
    await assert.rejects(post(url, call, { maxVersion, cert: stranger.cert, key: stranger.key }), /unknown ca/);
  }
});

test("a handshake that stalls is closed after request_timeout", async (t) => {
  const { url } = await serveTls(t, server.files, { limits: { request_timeout: "300ms" } });
  const connection = await rawConnection(t, url);
  connection.socket.write(Buffer.of(0x16, 3, 1));
  await connection.closes();
});

test("past limits.connections, an https caller is told so", async (t) => {
  const { url } = await serveTls(t, server.files, { limits: { connections: 1 } });
  await openWebSocket(t, `${url}/jsonrpc`, { ca });
  await assert.rejects(openWebSocket(t, `${url}/jsonrpc`, { ca }), /503/);
});

test("a reload takes up a renewed certificate, and keeps connections", async (t) => {
  const current = await certificate(t, "old", { issuer: authority, names: HERE });
  const { gateway, url } = await serveTls(t, current.files);
  const wire = new Wire(webSocketLink(await openWebSocket(t, `${url}/jsonrpc`, { ca })));

  copyFileSync(server.files.cert, current.files.cert);
  gateway.process.kill("SIGHUP");
  await gateway.logs(/reload failed.*key/);
  assert.equal((await post(url, ask("sample.echo", 1))).served, "old");

  copyFileSync(server.files.key, current.files.key);
  gateway.process.kill("SIGHUP");
  await gateway.logs(/reloaded/);
  assert.equal((await post(url, ask("sample.echo", 1))).served, "server");
  assert.equal((await wire.ask(ask("sample.echo", 2))).result, 2);
});

for (const scheme of ["https", "wss"]) {
  const via = (scope, port, keys, host = "localhost") =>
    serveByName(scope, { upstreams: { far: { dialect: "jsonrpc", url: `${scheme}://${host}:${port}`, ...keys } } });

  test(`a ${scheme} upstream gets its name, headers, a client certificate and 10 MB`, async (t) => {
    const { port, seen } = await tlsWorker(t, server, { ca, requestCert: true });
    const tls = { ca: authority.files.cert, ...client.files };
    const gateway = await via(t, port, { tls, headers: { Authorization: "Bearer key" } });
    assert.ok((await gateway.call("far.echo", [LARGE])).result === LARGE);
    assert.equal(seen[0].headers.authorization, "Bearer key");
    assert.equal(seen[0].socket.servername, "localhost");
    assert.equal(seen[0].socket.authorized, true);
  });

  const untrusted = {
    "an unknown authority": [server, {}, /unable to get local issuer/],
    "another authority": [stranger, { ca: authority.files.cert }, /self-signed/],
    "another name": [elsewhere, { ca: authority.files.cert }, /hostname mismatch/],
    "another address": [elsewhere, { ca: authority.files.cert }, /IP address mismatch/, "127.0.0.1"],
  };
  for (const [what, [presented, keys, cause, host]] of Object.entries(untrusted)) {
    test(`a ${scheme} upstream with a certificate of ${what} is sent nothing`, async (t) => {
      const { port, seen } = await tlsWorker(t, presented);
      const gateway = await via(t, port, { ...keys, timeout: "1s" }, host);
      assert.ok((await gateway.call("far.echo", [1])).error);
      await gateway.logs(cause);
      assert.deepEqual(seen, []);
    });
  }

  test(`verify: false lets a ${scheme} upstream present anything`, async (t) => {
    const gateway = await via(t, (await tlsWorker(t, elsewhere)).port, { tls: { verify: false } });
    assert.equal((await gateway.call("far.echo", [1])).result, 1);
  });
}

test("Stale keep-alive: an https upstream that closes idle connections costs no call", async (t) => {
  const { port, seen, worker } = await tlsWorker(t, server);
  const upstreams = { far: { dialect: "jsonrpc", url: `https://127.0.0.1:${port}`, ca: authority.files.cert } };
  const gateway = await serveByName(t, { upstreams });
  for (let round = 0; round < 10; round++) {
    assert.equal((await gateway.call("far.echo", [round])).result, round);
    worker.closeIdleConnections();
  }
  assert.equal(seen.length, 10);
});

/** The options that start a gateway on a system whose OpenSSL config has this line. */
function underPolicy(scope, line) {
  const file = join(scratchFolder(scope), "openssl.cnf");
  writeFileSync(file, `openssl_conf = a\n[a]\nssl_conf = b\n[b]\nsystem_default = c\n[c]\n${line}\n`);
  return { env: { OPENSSL_CONF: file } };
}

const tls12With = (bits) => ({ maxVersion: "TLSv1.2", ciphers: `ECDHE-ECDSA-AES${bits}-GCM-SHA${bits + 128}` });
/** Each has a peer that it allows, and one that it forbids. */
const POLICIES = {
  "MinProtocol = TLSv1.3": [{}, { maxVersion: "TLSv1.2" }],
  "Protocol = -TLSv1.2": [{}, { maxVersion: "TLSv1.2" }],
  "CipherString = ECDHE+AES256": [tls12With(256), tls12With(128)],
  "Ciphersuites = TLS_AES_256_GCM_SHA384": [{}, { minVersion: "TLSv1.3", ciphers: "TLS_AES_128_GCM_SHA256" }],
  // The gateway's own floor holds where the system's is lower.
  "MinProtocol = TLSv1\nCipherString = DEFAULT@SECLEVEL=0": [
    { maxVersion: "TLSv1.2" },
    { minVersion: "TLSv1", maxVersion: "TLSv1.1", ciphers: "DEFAULT@SECLEVEL=0" },
  ],
};

for (const [line, [allowed, forbidden]] of Object.entries(POLICIES)) {
  test(`under the system policy ${JSON.stringify(line)}, weaker callers and upstreams are refused`, async (t) => {
    const upstreamWith = async (options) => {
      const { port } = await tlsWorker(t, server, options);
      return { dialect: "jsonrpc", url: `https://127.0.0.1:${port}`, ca: authority.files.cert };
    };
    const upstreams = { strong: await upstreamWith(allowed), weak: await upstreamWith(forbidden) };
    const { gateway, url } = await serveTls(t, server.files, { upstreams, routes: [] }, underPolicy(t, line));
    assert.equal((await post(url, ask("strong.echo", 1), allowed)).result, 1);
    await assert.rejects(post(url, ask("strong.echo", 1), forbidden), /alert/);
    await gateway.logs(/upstream weak: .*TLS handshake .* failed/);
  });
}

test("the system's security level holds toward an upstream", async (t) => {
  const options = underPolicy(t, "CipherString = DEFAULT@SECLEVEL=4");
  const { port } = await tlsWorker(t, server);
  const far = { dialect: "jsonrpc", url: `https://127.0.0.1:${port}`, ca: authority.files.cert };
  await (await serveByName(t, { upstreams: { far } }, options)).logs(/upstream far: .*TLS handshake .* failed/);
});
