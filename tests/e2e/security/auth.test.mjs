// Bearer tokens, and what a listener with `auth` leaves open.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { request } from "../support/http.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { bearer } from "../support/tokens.mjs";
import { inTime } from "../support/wait.mjs";

const [FIRST, SECOND] = ["first-t0ken", "second+t0ken/=="];
const ORIGIN = "https://app.example";
const upstreams = { sample: stdioWorker("kkrpc") };
const folder = scratchFolder(thisFile);
writeFileSync(join(folder, "index.html"), "welcome");
const gateway = await serveByName(
  thisFile,
  {
    upstreams,
    http: { auth: { bearer: ["${TOKEN}", SECOND] }, origins: [ORIGIN], static: folder },
    log: { level: "debug", calls: true },
  },
  { env: { TOKEN: FIRST } },
);

const nothing = (headers, query = "") => gateway.post(`/rpc/sample.nothing${query}`, {}, headers);

test("each listed token passes, whatever the case of the scheme", async () => {
  for (const Authorization of [`Bearer ${FIRST}`, `bearer ${SECOND}`, `BEARER   ${FIRST}`])
    assert.equal((await nothing({ Authorization })).status, 200, Authorization);
});

test("any other token is 401, and its call does not run", async () => {
  const near = [FIRST.slice(0, -1), `${FIRST}x`, FIRST.toUpperCase(), "", "x".repeat(20_000)];
  for (const headers of [{}, { Authorization: FIRST }, { Authorization: `Basic ${FIRST}` }, ...near.map(bearer)]) {
    const response = await gateway.post("/rpc/sample.remember", { params: ["intruder"] }, headers);
    assert.deepEqual([response.status, response.json.error.code], [401, -32016]);
    assert.equal(response.headers["www-authenticate"], "Bearer");
  }
  const { json } = await gateway.post("/rpc/sample.recall", { params: ["intruder"] }, bearer(FIRST));
  assert.equal(json.result, false);
});

test("every dialect's path refuses with 401 and says what to send", async (t) => {
  for (const path of ["/rpc", "/jsonrpc", "/kkrpc", "/capnweb", "/xidl"]) {
    const { status, text } = await gateway.post(path, {});
    assert.equal(status, 401, path);
    assert.match(text, /Authorization: Bearer/, path);
    await assert.rejects(gateway.wire(t, path), /401/);
  }
});

test("?access_token= counts on an upgrade, and nowhere else", async (t) => {
  for (const query of [
    `?access_token=${FIRST}`,
    `?a=1&access_token=${encodeURIComponent(SECOND)}`,
    `?access_token=${SECOND}`,
  ]) {
    const wire = await gateway.wire(t, `/rpc${query}`);
    assert.equal((await wire.ask({ id: 1, method: "sample.nothing" })).result, null);
    assert.equal((await nothing({}, query)).status, 401);
  }
  await gateway.wire(t, "/rpc", { headers: bearer(FIRST) });
  for (const query of [`?access_token=${FIRST}x`, `?my_access_token=${FIRST}`, "?access_token=%zz"])
    await assert.rejects(gateway.wire(t, `/rpc${query}`), /401/);
});

test("probes and pages are open; whatever tells of the config needs the token", async () => {
  await gateway.ready();
  for (const path of ["/healthz", "/readyz", "/", "/client.js", "/console", "/console/main.js"])
    assert.equal((await gateway.get(path)).status, 200, path);
  for (const path of ["/metrics", "/openapi.json", "/openrpc.json", "/console/state.json"]) {
    assert.equal((await gateway.get(path)).status, 401, path);
    assert.equal((await gateway.get(path, bearer(FIRST))).status, 200, path);
  }
  const missing = await gateway.get("/favicon.ico");
  assert.deepEqual([missing.status, missing.text], [404, "no such file\n"]);
});

test("Preflights: answered before auth, and a 401 carries CORS headers", async () => {
  const asked = { Origin: ORIGIN, "Access-Control-Request-Headers": "authorization" };
  const preflight = await request(`${gateway.url}/rpc/sample.nothing`, { method: "OPTIONS", headers: asked });
  assert.deepEqual([preflight.status, preflight.headers["access-control-allow-headers"]], [204, "authorization"]);
  for (const { status, headers } of [
    await nothing({ Origin: ORIGIN }),
    await gateway.get("/metrics", { Origin: ORIGIN }),
  ])
    assert.deepEqual([status, headers["access-control-allow-origin"]], [401, ORIGIN]);
});

test("no token, right or wrong, reaches the log, an error or a page", async (t) => {
  const seen = [(await nothing(bearer(`wrong-${FIRST}`))).text];
  await assert.rejects(gateway.wire(t, `/rpc?access_token=wrong-${FIRST}`));
  for (const path of ["/metrics", "/openapi.json", "/openrpc.json", "/console/state.json"])
    seen.push((await gateway.get(path, bearer(FIRST))).text);
  await gateway.post("/rpc/last.call", {}, bearer(FIRST));
  await gateway.logs(/last\.call/);
  assert.doesNotMatch([gateway.log, ...seen].join(), /t0ken/i);
});

test("a reload that takes a token away ends its connections, and no others", async (t) => {
  const own = await serveByName(t, { upstreams, http: { auth: { bearer: [FIRST, "other"] } } });
  const kept = await own.wire(t, "/rpc?access_token=other");
  const revoked = once(await own.webSocket(t, `/rpc?access_token=${FIRST}`), "close");
  const file = own.process.spawnargs.at(-1);
  writeFileSync(file, readFileSync(file, "utf8").replace(FIRST, "fresh"));
  own.process.kill("SIGHUP");
  assert.equal((await inTime("the connection to close", revoked))[0], 1008);
  assert.equal((await kept.ask({ id: 1, method: "sample.nothing" })).result, null);
  assert.equal((await own.post("/rpc/sample.nothing", {}, bearer(FIRST))).status, 401);
  assert.equal((await own.post("/rpc/sample.nothing", {}, bearer("fresh"))).status, 200);
});

test("a listener beyond loopback has no console, and is warned of unless it has auth", async (t) => {
  const listeners = [{ url: "http://0.0.0.0:0" }, { url: "http://0.0.0.0:0", auth: { bearer: [FIRST] } }];
  const wide = await serveByName(t, { upstreams, listeners });
  const [, port] = await wide.logs(/listening on http:\/\/0\.0\.0\.0:(\d+)\D/);
  const { status, text } = await request(`http://127.0.0.1:${port}/console`);
  assert.deepEqual([status, text.includes("console: true")], [404, true]);
  assert.equal((await request(`http://127.0.0.1:${port}/console/state.json`)).status, 404);
  await wide.stop();
  assert.equal(wide.log.match(/warning .*beyond loopback/g).length, 1);
});
