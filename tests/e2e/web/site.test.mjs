// What a real site needs of `static`: a fallback page, compression, caching and ranges.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import http from "node:http";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { brotliCompressSync, gunzipSync, gzipSync } from "node:zlib";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { ANY_PORT, BINARY, serveByName } from "../support/gateway.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";

const folder = join(scratchFolder(thisFile), "public");
const PAGE = { Accept: "text/html,application/xhtml+xml,*/*;q=0.8" };
const GZIP = { "Accept-Encoding": "gzip, deflate, br" };
const INDEX = '<!doctype html><script src="/app.js"></script>';
const SCRIPT = `document.title = location.pathname; // ${"padding ".repeat(500)}`;

function put(name, content) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

put("index.html", INDEX);
put("app.js", SCRIPT);
put("../outside.html", "outside");
const upstreams = { sample: stdioWorker("kkrpc") };
const site = { static: folder, fallback: "index.html" };
const gateway = await serveByName(thisFile, { upstreams, http: site });

async function get(path, headers, method = "GET") {
  const [response] = await once(http.get(gateway.url, { path, method, headers, agent: false }), "response");
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

test("a page load that matches no file gets the fallback, with or without auth", async (t) => {
  const guarded = await serveByName(t, { upstreams, http: { ...site, auth: { bearer: ["a-long-enough-token"] } } });
  for (const each of [gateway, guarded]) {
    for (const path of ["/notes/7", "/notes/?page=2", "/users/jane.doe", "/old.html"]) {
      const { status, text, headers } = await each.get(path, PAGE);
      assert.deepEqual([status, text, headers["cache-control"]], [200, INDEX, "no-cache"], path);
    }
    for (const Accept of ["*/*", "application/json", "image/*,*/*;q=0.8", "text/html;q=0"])
      assert.equal((await each.get("/notes/7", { Accept })).status, 404, Accept);
    for (const path of ["/gone.js", "/gone.png", "/.env", "/.well-known/x", "/console/x", "/rpc/x", "/jsonrpc", "/metrics"])
      assert.notEqual((await each.get(path, PAGE)).text, INDEX, path);
    assert.notEqual((await each.post("/notes/7", {}, PAGE)).status, 200);
  }
});

test("a fallback must be a file inside the folder", () => {
  for (const fallback of ["absent.html", "../outside.html", "."]) {
    const file = put("../rpcgate.yaml", JSON.stringify({ listeners: [{ url: ANY_PORT, ...site, fallback }], upstreams }));
    const { status, stderr } = spawnSync(BINARY, ["check", "-c", file], { encoding: "utf8" });
    assert.notEqual(status, 0);
    assert.match(stderr, /is not a file inside the `static` folder/);
  }
});

test("Chromium runs a compressed script on a deep link", async (t) => {
  const page = await openPage(t, await launchBrowser(t), `${gateway.url}/notes/7`);
  assert.equal(await page.title(), "/notes/7");
});

test("text is compressed for those who take gzip, under an ETag of its own", async () => {
  for (const path of ["/app.js", "/client.js", "/console"]) {
    const [plain, packed] = [await get(path), await get(path, GZIP)];
    assert.deepEqual([plain.headers["content-encoding"], packed.headers["content-encoding"]], [undefined, "gzip"]);
    assert.deepEqual(gunzipSync(packed.body), plain.body);
    assert.notEqual(plain.headers.etag, packed.headers.etag);
    for (const { headers } of [plain, packed]) assert.match(headers.vary, /Accept-Encoding/);
    assert.equal((await get(path, { ...GZIP, "If-None-Match": packed.headers.etag })).status, 304);
    assert.equal((await get(path, { "If-None-Match": packed.headers.etag })).status, 200);
    assert.equal((await get(path, GZIP, "HEAD")).headers["content-length"], String(packed.body.length));
  }
  const codings = { "gzip;q=0": undefined, "*;q=1, gzip;q=0": undefined, "gzip;q=0.5, identity": undefined };
  for (const [accepted, coding] of Object.entries({ ...codings, "GZIP; q=0.1": "gzip", "*": "gzip" }))
    assert.equal((await get("/app.js", { "Accept-Encoding": accepted })).headers["content-encoding"], coding, accepted);
  put("photo.png", SCRIPT);
  assert.equal((await get("/photo.png", GZIP)).headers["content-encoding"], undefined);
});

test("a large file is compressed for all who wait, and anew when it changes", async () => {
  for (const size of [400_000, 400_001]) {
    const content = randomBytes(size).toString("hex");
    put("large.json", content);
    for (const { body } of await Promise.all([1, 2, 3].map(() => get("/large.json", GZIP))))
      assert.ok(gunzipSync(body).toString() === content);
  }
});

test("a .br or .gz beside the file is sent, unless it is stale", async () => {
  utimesSync(put("built.css", SCRIPT), 1000, 1000);
  const copies = { br: brotliCompressSync("from br"), gzip: gzipSync("from gz") };
  put("built.css.br", copies.br);
  put("built.css.gz", copies.gzip);
  for (const [accepted, coding] of Object.entries({ "gzip, br": "br", "gzip, br;q=0.5": "gzip", gzip: "gzip" })) {
    const { headers, body } = await get("/built.css", { "Accept-Encoding": accepted });
    assert.deepEqual([headers["content-encoding"], body], [coding, copies[coding]]);
    assert.equal(headers["content-type"], "text/css; charset=utf-8");
  }
  for (const name of ["built.css.br", "built.css.gz"]) utimesSync(join(folder, name), 500, 500);
  assert.equal(gunzipSync((await get("/built.css", GZIP)).body).toString(), SCRIPT);
});

test("conditions go by ETag first, and then by date", async () => {
  utimesSync(put("dated.txt", "dated"), 1e9, 1e9);
  const { etag, "last-modified": date } = (await get("/dated.txt")).headers;
  assert.equal(date, "Sun, 09 Sep 2001 01:46:40 GMT");
  for (const [headers, status] of [
    [{ "If-Modified-Since": date }, 304],
    [{ "If-Modified-Since": "Sun, 09 Sep 2001 01:46:39 GMT" }, 200],
    [{ "If-Modified-Since": "yesterday" }, 200],
    [{ "If-None-Match": `"other", W/${etag}` }, 304],
    [{ "If-None-Match": "*" }, 304],
    [{ "If-None-Match": '"other"', "If-Modified-Since": date }, 200],
    [{ "If-Match": '"other"' }, 412],
    [{ "If-Match": etag }, 200],
  ])
    assert.equal((await get("/dated.txt", headers)).status, status, JSON.stringify(headers));
});

test("only a name with a content hash is cached for good", async () => {
  const hashed = ["main.3f2a9c1b.js", "index-BdH3x9Qa.css", "2.8e4f0a6c1d2b3a4f5e6d.chunk.js", "main.3f2a9c1b.js.map"];
  const plain = ["report-20240101.pdf", "jquery-3.7.1.min.js", "my-Settings.js", "photo-IMG12345.jpg", "a.3f2a9c1b.html"];
  for (const name of [...hashed, ...plain, "550e8400-e29b-41d4-a716-4466a544b0c0.png"]) {
    put(name, "x");
    const expected = hashed.includes(name) ? "public, max-age=31536000, immutable" : "no-cache";
    assert.equal((await get(`/${name}`)).headers["cache-control"], expected, name);
  }
});

test("one range gets its bytes, and what is not one range gets the file", async () => {
  const size = 1_000_000;
  const content = randomBytes(size);
  put("film.mp4", content);
  const { headers } = await get("/film.mp4", {}, "HEAD");
  assert.equal(headers["accept-ranges"], "bytes");
  for (const [range, first, last] of [
    ["0-0", 0, 0],
    ["7-", 7, size - 1],
    ["-5", size - 5, size - 1],
    ["-2000000", 0, size - 1],
    ["999990-99999999999999999999999", 999_990, size - 1],
  ]) {
    const part = await get("/film.mp4", { Range: `bytes=${range}` });
    assert.deepEqual([part.status, part.headers["content-range"]], [206, `bytes ${first}-${last}/${size}`]);
    assert.ok(part.body.equals(content.subarray(first, last + 1)), range);
  }
  for (const range of [`${size}-`, "-0", "9-2"]) {
    const refused = await get("/film.mp4", { Range: `bytes=${range}` });
    assert.deepEqual([refused.status, refused.headers["content-range"]], [416, `bytes */${size}`]);
  }
  for (const Range of ["bytes=0-1,5-6", "lines=1-2", "bytes=a-b", "bytes=-"])
    assert.equal((await get("/film.mp4", { Range })).status, 200, Range);
  const versions = { [headers.etag]: 206, [headers["last-modified"]]: 206, '"old"': 200, [`W/${headers.etag}`]: 200 };
  for (const [version, status] of Object.entries(versions))
    assert.equal((await get("/film.mp4", { Range: "bytes=0-1", "If-Range": version })).status, status, version);
  assert.equal((await get("/app.js", { ...GZIP, Range: "bytes=0-7" })).body.toString(), "document");
});
