// Cookie sign-in in Chromium: the browser client, the console, and pages of other origins.
import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { listen } from "../support/http.mjs";
import { thisFile } from "../support/scope.mjs";
import { serveSignIn } from "../support/sign-in.mjs";
import { sign } from "../support/tokens.mjs";

const blank = http.createServer((_, response) => response.setHeader("content-type", "text/html").end("<p>A page"));
const { port } = await listen(thisFile, blank);
// Another port is another origin of the same site, as a sibling subdomain is, so the browser does send it the cookie.
const [SIBLING, OTHER_SITE] = [`http://127.0.0.1:${port}`, `http://localhost:${port}`];
const open = await serveSignIn(thisFile, { http: { origins: ["*"] } });
const listing = await serveSignIn(thisFile, { http: { origins: [SIBLING], credentials: true } });
const browser = await launchBrowser(thisFile);
const [ada, bo] = await Promise.all([sign({ sub: "ada" }), sign({ sub: "bo" })]);

/** Gives the page `rpc`, and `user()`, which asks who is calling at once and again on the WebSocket. */
function addClient(page, { url }, options) {
  const add = async ([base, given]) => {
    const { connect } = await import(`${base}/client.js`);
    const waiting = [];
    const rpc = connect({ ...given, onTransport: () => waiting.splice(0).forEach((wake) => wake()) });
    const whoami = async () => (await rpc.call("whoami", {}))._ctx.auth?.sub ?? "nobody";
    globalThis.rpc = rpc;
    globalThis.user = async () => {
      const first = await whoami();
      while (rpc.transport !== "websocket") await new Promise((wake) => waiting.push(wake));
      return [first, await whoami()];
    };
  };
  return page.evaluate(add, [url, options]);
}

const user = (page) => page.evaluate(() => globalThis.user());
const login = (page, token) =>
  page.evaluate(async (value) => [await globalThis.rpc.call("login", { value }), ...(await globalThis.user())], { token });

test("the client signs in, changes user and signs out, and the page never sees the token", async (t) => {
  const page = await openPage(t, browser, `${open.url}/healthz`);
  await addClient(page, open);
  assert.deepEqual(await user(page), ["nobody", "nobody"]);
  assert.deepEqual(await login(page, ada), [{}, "ada", "ada"]);
  assert.equal(await page.evaluate("document.cookie"), "");
  assert.deepEqual(await login(page, bo), [{}, "bo", "bo"]);
  assert.deepEqual(await login(page, null), [{}, "nobody", "nobody"]);
});

test("a login that is made before the WebSocket is up counts for it too", async (t) => {
  const page = await openPage(t, browser, `${open.url}/healthz`);
  const signIn = async (token) => {
    const rpc = (await import("/client.js")).connect();
    await rpc.call("login", { value: { token } });
    // A callback makes the call wait for the WebSocket.
    return (await rpc.call("whoami", { onNothing() {} }))._ctx.auth.sub;
  };
  assert.equal(await page.evaluate(signIn, ada), "ada");
});

test("a page of another origin can neither act as the visitor nor sign them out", async (t) => {
  const page = await openPage(t, browser, `${open.url}/healthz`);
  await addClient(page, open);
  await login(page, ada);
  for (const origin of [SIBLING, OTHER_SITE]) {
    await page.goto(origin);
    await addClient(page, open);
    assert.deepEqual(await user(page), ["nobody", "nobody"]);
    await assert.rejects(login(page, null), /another origin/);
    const body = JSON.stringify({ params: { value: { token: null } } });
    const blind = { method: "POST", mode: "no-cors", credentials: "include", body };
    await page.evaluate(([url, init]) => fetch(url, init).then(() => {}), [`${open.url}/rpc/login`, blind]);
  }
  await page.goto(`${open.url}/healthz`);
  await addClient(page, open);
  assert.deepEqual(await user(page), ["ada", "ada"]);
});

test("a listed origin signs in with credentials, and the console then needs no token", async (t) => {
  const page = await openPage(t, browser, SIBLING);
  await addClient(page, listing, { credentials: "include" });
  assert.deepEqual(await login(page, ada), [{}, "ada", "ada"]);
  await page.goto(`${listing.url}/console`);
  await page.fill("#method", "whoami");
  await page.fill("#params", "{}");
  await page.click("#send");
  await page.locator(".text", { hasText: "ada" }).first().waitFor();
  assert.equal(await page.isVisible("#sign-in"), false);
});
