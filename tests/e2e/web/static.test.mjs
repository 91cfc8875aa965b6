// `static:` serves a folder, and nothing outside it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readlinkSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import http from "node:http";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { stdioWorker } from "../support/ends.mjs";
import { SANITIZED, serveByName } from "../support/gateway.mjs";
import { request } from "../support/http.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const MiB = 2 ** 20;
const folder = join(scratchFolder(thisFile), "public");

function put(name, content) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

for (const name of ["index.html", "app.JS", "a b+ñ.css", "data", "guide/index.html", "bare/x.txt", ".well-known/x.txt"])
  put(name, name);
for (const name of ["../secret.txt", "../public-not/secret.txt", ".env", ".git/config", "metrics"]) put(name, "secret");
symlinkSync("app.JS", join(folder, "latest.js"));
symlinkSync("../secret.txt", join(folder, "out.txt"));
symlinkSync("../public-not", join(folder, "out"));
symlinkSync("loop", join(folder, "loop"));
execFileSync("mkfifo", [join(folder, "pipe")]);

const upstreams = { sample: stdioWorker("kkrpc") };
const gateway = await serveByName(thisFile, { upstreams, http: { static: folder } });

/** Sends the path as it is, where a URL would resolve its dots. */
async function open(path) {
  const [response] = await once(http.get(gateway.url, { path, agent: false }), "response");
  return response;
}

function hasOpen(file) {
  const descriptors = `/proc/${gateway.process.pid}/fd`;
  return readdirSync(descriptors).some((name) => {
    try {
      return readlinkSync(join(descriptors, name)) === file;
    } catch {
      return false;
    }
  });
}

test("files come with their types", async () => {
  for (const [path, content, type] of [
    ["/", "index.html", "text/html; charset=utf-8"],
    ["/guide/?page=1", "guide/index.html", "text/html; charset=utf-8"],
    ["/app.JS", "app.JS", "text/javascript; charset=utf-8"],
    ["/latest.js", "app.JS", "text/javascript; charset=utf-8"],
    ["/a%20b+%C3%B1.css", "a b+ñ.css", "text/css; charset=utf-8"],
    ["/.well-known/x.txt", ".well-known/x.txt", "text/plain; charset=utf-8"],
    ["/data", "data", "application/octet-stream"],
  ]) {
    const { status, text, headers } = await gateway.get(path);
    assert.deepEqual(
      [status, text, headers["content-type"], headers["x-content-type-options"]],
      [200, content, type, "nosniff"],
    );
  }
});

test("a folder's name leads to its index, and no folder is listed", async () => {
  const { status, headers } = await gateway.get("/guide?page=1");
  assert.deepEqual([status, headers.location], [301, "/guide/?page=1"]);
  for (const path of ["/bare", "/bare/", "//guide", "/app.JS/"])
    assert.equal((await open(path)).resume().statusCode, 404, path);
});

test("what is outside, hidden or not a file is absent", async () => {
  for (const path of [
    ...["/../secret.txt", "/guide/../../secret.txt", "/%2e%2e/secret.txt", "/..%2fsecret.txt", "/..\\secret.txt"],
    ...["/guide%2f..%2f..%2fsecret.txt", "/%252e%252e/secret.txt", `/${join(folder, "../secret.txt")}`],
    ...["/out.txt", "/out/secret.txt", "/.env", "/%2eenv", "/.git/config", "/.well-known/../.env"],
    ...["/index.html%00.png", "/%zz", "/%ff", "/loop", "/pipe", `/${"x".repeat(5000)}`],
  ])
    assert.equal((await open(path)).resume().statusCode, 404, path);
});

test("the gateway's own paths come first, and files are only read", async () => {
  assert.match((await gateway.get("/metrics")).text, /^# HELP/);
  assert.equal((await gateway.post("/rpc/sample.nothing", {})).status, 200);
  assert.equal((await gateway.post("/index.html", {})).status, 404);
});

test("a page and a dialect can share the root", async (t) => {
  const shared = await serveByName(t, { upstreams, http: { static: folder, endpoints: { "/": "xrpc" } } });
  assert.equal((await shared.get("/")).text, "index.html");
  assert.equal((await shared.post("/sample.echo", { params: [1] })).json.result, 1);
  assert.equal((await shared.get("/metrics")).status, 200);
});

test("HEAD gives the length alone, and an unchanged file is 304", async () => {
  for (const size of [7, MiB]) {
    put("changing.txt", "x".repeat(size));
    const { text, headers } = await request(`${gateway.url}/changing.txt`, { method: "HEAD" });
    assert.deepEqual([text, headers["content-length"]], ["", String(size)]);
    const again = () => gateway.get("/changing.txt", { "If-None-Match": headers.etag });
    assert.equal((await again()).status, 304);
    put("changing.txt", "new");
    assert.equal((await again()).text, "new");
  }
});

test("a large file arrives whole", async () => {
  const content = randomBytes(5 * MiB + 1);
  put("large.bin", content);
  assert.ok(content.equals(await buffer(await open("/large.bin"))));
});

test("a file is read only as fast as it is taken, and closed when its reader leaves", async () => {
  const file = put("huge.bin", "");
  truncateSync(file, 1024 * MiB);
  const before = gateway.memory().peak;
  const response = await open("/huge.bin");
  assert.equal((await gateway.post("/rpc/sample.nothing", {})).status, 200);
  assert.ok(hasOpen(file));
  if (!SANITIZED) assert.ok(gateway.memory().peak - before < 16 * MiB);
  response.destroy();
  await eventually("the file is closed", () => !hasOpen(file));
});

test("a file that shrinks while it is sent does not look complete", async () => {
  const file = put("shrinking.bin", "");
  truncateSync(file, 1024 * MiB);
  const response = await open("/shrinking.bin");
  truncateSync(file, 0);
  await assert.rejects(buffer(response), /aborted/);
});
