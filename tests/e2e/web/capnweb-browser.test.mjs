// The real capnweb package in headless Chromium, against a worker of each dialect.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import http from "node:http";
import { test } from "node:test";
import { streamRoutes } from "../support/api.mjs";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { DIALECTS } from "../peers/index.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serveByName } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { repositoryPath } from "../support/processes.mjs";
import { thisFile } from "../support/scope.mjs";
import { range } from "../support/streams.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const library = readFileSync(repositoryPath("node_modules/capnweb/dist/index.js"));
const site = http.createServer(({ url }, response) => {
  const [type, body] = url === "/capnweb.js" ? ["text/javascript", library] : ["text/html", "<!doctype html>"];
  response.setHeader("Content-Type", type).end(body);
});
const origin = `http://127.0.0.1:${(await listen(thisFile, site)).port}`;

const dialects = Object.keys(DIALECTS);
const gateway = await serveByName(thisFile, {
  http: { origins: [origin] },
  upstreams: Object.fromEntries(dialects.map((dialect) => [dialect, withFeatures(stdioWorker(dialect))])),
  routes: dialects.flatMap(streamRoutes),
});
const browser = await launchBrowser(thisFile);
const page = await openPage(thisFile, browser, origin);

/** Runs `script(api, argument)` in the page, on a WebSocket session that ends with it. */
async function inPage(script, argument) {
  const source = `import("/capnweb.js").then(async ({ newWebSocketRpcSession }) => {
    const api = newWebSocketRpcSession(${JSON.stringify(gateway.webSocketUrl("/capnweb"))});
    return (${script})(api, ${JSON.stringify(argument)}).finally(() => api[Symbol.dispose]());
  })`;
  const result = await inTime("the page", page.evaluate(source));
  await gateway.holdsNothing();
  return result;
}

test("calls on all five dialects and a map take one HTTP request", async () => {
  const posts = [];
  page.on("request", (request) => request.method() === "POST" && posts.push(request.url()));
  const chain = async ({ url, dialects }) => {
    const api = (await import("/capnweb.js")).newHttpBatchRpcSession(url);
    const length = dialects.reduce((value, dialect) => api[dialect].math.subtract(value, 1), 8);
    return api.xrpc.range(length).map((x) => api.kkrpc.math.subtract(10, x));
  };
  assert.deepEqual(await page.evaluate(chain, { url: `${gateway.url}/capnweb`, dialects }), [10, 9, 8]);
  assert.equal(posts.length, 1);
});

for (const dialect of dialects) {
  test(`a page reads, sends and mirrors streams of a ${dialect} worker, and sees a failure`, async () => {
    const script = async (api, dialect) => {
      const read = (stream) => stream.then(Array.fromAsync.bind(Array));
      const worker = api[dialect];
      return {
        counted: await read(worker.count(100)),
        gathered: await worker.gather(await worker.count(3)),
        mirrored: await read(worker.mirror(await api.kkrpc.replay(["a", "b"]))),
        failure: await read(worker.failAfter(1, 4711)).catch(({ code }) => code),
      };
    };
    const expected = { counted: range(100), gathered: range(3), mirrored: ["a", "b"], failure: 4711 };
    assert.deepEqual(await inPage(script, dialect), expected);
  });
}

for (const dialect of ["kkrpc", "capnweb"]) {
  test(`a page gives a ${dialect} worker a callback, and holds its object until the session ends`, async () => {
    const script = async (api, dialect) => {
      const counter = await api[dialect].open("page", 1);
      return api[dialect].invoke((amount) => counter.add(amount), 41);
    };
    assert.equal(await inPage(script, dialect), 42);
    const releases = async () => (await gateway.call(`${dialect}.stateOf`, ["page"])).result.releases;
    await eventually("the object is released", releases);
  });
}

test("a page's dates, bytes and Blobs come back as themselves", async () => {
  const script = async (api) => {
    const { at, bytes, blob } = await api.capnweb.echo({
      at: new Date(5),
      bytes: Uint8Array.of(1),
      blob: new Blob(["ñ"]),
    });
    return [at.getTime(), [...bytes], await blob.text()];
  };
  assert.deepEqual(await inPage(script), [5, [1], "ñ"]);
});
