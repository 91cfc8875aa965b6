// Headless Chromium calls a kkrpc worker from a page on another origin.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { apiRoutes } from "../support/api.mjs";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";

async function emptySite() {
  const server = http.createServer((request, response) =>
    response.setHeader("Content-Type", "text/html").end("<!doctype html>"),
  );
  return `http://127.0.0.1:${(await listen(thisFile, server)).port}`;
}

const [listedSite, foreignSite] = [await emptySite(), await emptySite()];
const gateway = await serve(thisFile, {
  http: { origins: [listedSite] },
  upstreams: { sample: stdioWorker("kkrpc") },
  routes: apiRoutes("sample"),
});
const browser = await launchBrowser(thisFile);
const page = await openPage(thisFile, browser, listedSite);

/**
 * Runs in the page. Like the client in the xRPC document it sends no id, names the method in the URL only, reads an
 * error only if the Content-Type equals application/json, and takes its code from `codename`.
 */
async function callByFetch({ url, params }) {
  const headers = { Accept: "application/json", "Content-Type": "application/json" };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify({ jsonrpc: "2.0", params }) });
  if (response.ok) return { result: (await response.json()).result };
  if (response.headers.get("Content-Type") !== "application/json") return { unreadable: response.status };
  const { message, codename, validations } = (await response.json()).error;
  return { message, code: codename, validations };
}

/** Runs in the page. */
function callByWebSocket({ url, request }) {
  return new Promise((resolve, reject) => {
    const socket = new WebSocket(url);
    socket.onopen = () => socket.send(JSON.stringify(request));
    socket.onmessage = ({ data }) => resolve(JSON.parse(data));
    socket.onerror = () => reject(new Error("the upgrade was refused"));
  });
}

const fetchFrom = (from, method, params = {}) =>
  from.evaluate(callByFetch, { url: `${gateway.url}/rpc/${method}`, params });
const socketFrom = (from, request) => from.evaluate(callByWebSocket, { url: gateway.webSocketUrl("/rpc"), request });

test("the xRPC document's kind of client gets a result", async () => {
  assert.deepEqual(await fetchFrom(page, "sample.math.subtract", { subtrahend: 2, minuend: 44 }), { result: 42 });
});

test("it reads a worker's message, code and validations", async () => {
  const validations = { page: ["must be positive"] };
  const outcome = await fetchFrom(page, "sample.refuse", {
    message: "bad page",
    code: "bad-page",
    data: { validations },
  });
  assert.deepEqual(outcome, { message: "bad page", code: "bad-page", validations });
});

test("it reads the gateway's own errors", async () => {
  assert.equal((await fetchFrom(page, "unrouted")).code, "method-not-found");
});

test("a page calls over WebSocket", async () => {
  assert.equal((await socketFrom(page, { id: "", method: "sample.echo", params: { value: "ñ語🚀" } })).result, "ñ語🚀");
});

test("a page on a foreign origin cannot call, not even by a request that needs no preflight", async (t) => {
  const foreign = await openPage(t, browser, foreignSite);
  const params = { key: "foreign" };
  await assert.rejects(fetchFrom(foreign, "sample.remember", params), /Failed to fetch/);
  await assert.rejects(socketFrom(foreign, { id: 1, method: "sample.remember", params }), /refused/);
  await foreign.evaluate(async ({ url, body }) => void (await fetch(url, { method: "POST", mode: "no-cors", body })), {
    url: `${gateway.url}/rpc/sample.remember`,
    body: JSON.stringify({ params }),
  });
  assert.equal((await gateway.call("sample.recall", params)).result, false);
});
