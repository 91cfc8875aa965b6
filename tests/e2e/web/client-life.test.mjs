// /client.js in a browser's life: the back/forward cache, six connections to a host, and other origins.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { streamRoutes } from "../support/api.mjs";
import { launchBrowser, openPage, test } from "../support/browser.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { request } from "../support/http.mjs";
import { defer, scratchFolder, thisFile } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const folder = scratchFolder(thisFile);
writeFileSync(join(folder, "index.html"), '<!doctype html><a href="away.html">Away</a>');
writeFileSync(join(folder, "away.html"), "<!doctype html><title>Away</title>");
writeFileSync(
  join(folder, "visit.html"),
  `<!doctype html><a href="away.html">Away</a>
  <script type="module">
    import { connect } from "/client.js";
    const visit = () => sessionStorage.visits;
    const say = (rpc, words) => rpc.notify("w.remember", { key: words + visit() }).catch(() => {});
    // This listener comes before the client's own.
    addEventListener("pagehide", () => (say(rpc, "socket left "), say(plain, "http left ")));
    document.addEventListener("visibilitychange", () => document.hidden && say(plain, "hidden "));
    const [rpc, plain] = [connect(), connect({ websocket: false })];
    addEventListener("pageshow", async () => {
      sessionStorage.visits = Number(visit() ?? 0) + 1;
      await rpc.call("hold", { value: 1, onEvent() {} });
      await rpc.stream("w.silent", { key: "visit " + visit() }).next();
      say(rpc, "running ");
    });
  </script>`,
);
const gateway = await serve(thisFile, {
  http: { static: folder },
  limits: { message_size: 2 ** 20 },
  upstreams: { w: withFeatures(stdioWorker("kkrpc")) },
  routes: [
    ...streamRoutes("w"),
    { match: "hold", upstream: "w", rewrite: "echo", params: ["value", "onEvent"], callback: "onEvent" },
  ],
});
const browser = await launchBrowser(thisFile);
const result = async (method, key) => (await gateway.call(method, [key])).result;

test("a page in the back/forward cache holds nothing, and works again after Back", async (t) => {
  const page = await openPage(t, browser, gateway.url);
  await page.evaluate(async () => {
    const { connect } = await import("/client.js");
    const clients = [connect(), connect({ websocket: false })];
    const told = [];
    const tell = (error) => told.push(`${error.code} ${error.message}`);
    await clients[0].call("hold", { value: 1, onEvent() {} }, { onClose: tell });
    let retried;
    for (const rpc of clients) {
      const items = rpc.stream("w.silent", { key: rpc.transport });
      await items.next();
      items.next().catch(tell);
    }
    clients[0].call("w.waitFor", { key: "back" }).catch((error) => {
      tell(error);
      retried = clients[0].call("w.echo", ["retried"]);
    });
    addEventListener("pagehide", () => clients[0].notify("w.remember", { key: "left" }).catch(() => {}));
    addEventListener("pageshow", async ({ persisted }) => {
      const counts = await Promise.all(clients.map((rpc) => Array.fromAsync(rpc.stream("w.count", { length: 2 }))));
      const report = { persisted, told, counts, retried: await retried };
      // A stream argument can only go over the WebSocket.
      await clients[0].call("w.watch", { key: "report", items: (async function* () { yield report; })() });
    });
  });
  await page.click("a");
  for (const key of ["websocket", "http"])
    await eventually(`the ${key} stream is cancelled`, async () => (await result("w.stateOf", key)).cancelled);
  assert.equal(await result("w.waitFor", "left"), "left");
  await gateway.holdsNothing();

  // Playwright loses track of a restored page, so the page reports through the worker.
  await page.evaluate(() => void setTimeout(() => history.back()));
  const report = await eventually("the page is restored", async () => (await result("w.stateOf", "report")).received?.[0]);
  assert.deepEqual(report, {
    persisted: true,
    told: Array(4).fill("-32010 the page was left"),
    counts: [[0, 1], [0, 1]],
    retried: "retried",
  });
});

// Firefox does not cache a page that has a connection open, so there Back loads it anew.
test("a page that is left is heard to the last and holds nothing, and Back gives a working one", async (t) => {
  const page = await openPage(t, browser, `${gateway.url}/visit.html`);
  const hears = async (key) => assert.equal(await result("w.waitFor", key), key);
  await hears("running 1");
  await page.click("a");
  for (const key of ["socket left 1", "http left 1", "hidden 1"]) await hears(key);
  await eventually("the stream is cancelled", async () => (await result("w.stateOf", "visit 1")).cancelled);
  await gateway.holdsNothing();
  await page.evaluate(() => void setTimeout(() => history.back()));
  await hears("running 2");
});

test("seven tabs each run eight streams that start with the page", async (t) => {
  const context = await browser.newContext();
  defer(t, () => context.close());
  for (let tab = 0; tab < 7; tab++) {
    const page = await context.newPage();
    await page.goto(gateway.url);
    const firsts = await page.evaluate(async (tab) => {
      // A slow machine must not use up the brief wait, so the page's timers stand still.
      window.setTimeout = () => 0;
      const rpc = (await import("/client.js")).connect();
      const streams = Array.from({ length: 8 }, (_, index) => rpc.stream("w.silent", { key: `${tab}.${index}` }));
      return Promise.all(streams.map(async (items) => (await items.next()).value));
    }, tab);
    assert.deepEqual(firsts, Array(8).fill("first"));
  }
});

test("a File goes as its bytes, and too large a one is refused over both transports", async (t) => {
  const page = await openPage(t, browser, gateway.url);
  const outcomes = await page.evaluate(async () => {
    const { connect } = await import("/client.js");
    const clients = [connect(), connect({ websocket: false })];
    await clients[0].call("hold", { value: 1, onEvent() {} });
    const send = (rpc, content) => rpc.call("w.echo", [new File([content], "a")]).catch(({ code }) => code);
    return Promise.all(clients.flatMap((rpc) => [send(rpc, new Uint8Array(2 ** 20)), send(rpc, "hello")]));
  });
  assert.deepEqual(outcomes, [-32013, "aGVsbG8=", -32013, "aGVsbG8="]);
});

test("a page of an unlisted origin learns that, and a gateway that is down is not taken for it", async (t) => {
  const foreign = await serve(t, { upstreams: { w: stdioWorker("kkrpc") }, routes: streamRoutes("w") });
  const page = await openPage(t, browser, gateway.url);
  const codes = async (url) => {
    const rpc = (await import("/client.js")).connect({ url });
    const calls = [rpc.call("a"), rpc.call("a", { callback() {} }), rpc.stream("a").next(), rpc.notify("a")];
    const outcomes = await Promise.allSettled(calls);
    rpc.close();
    return outcomes.map(({ reason }) => [reason.code, reason.message.includes("`origins`")]);
  };
  assert.deepEqual(await page.evaluate(codes, `${foreign.url}/rpc`), Array(4).fill([-32017, true]));
  const others = [["POST", "/rpc?notices=1"], ["OPTIONS", "/rpc?notices=1"], ["GET", "/rpc"], ["GET", "/metrics?notices=1"]];
  for (const [method, path] of others) {
    const { status, headers } = await request(foreign.url + path, { method, headers: { Origin: gateway.url } });
    assert.deepEqual([status, headers["access-control-allow-origin"]], [403, undefined]);
  }
  await foreign.stop();
  assert.deepEqual(await page.evaluate(codes, `${foreign.url}/rpc`), Array(4).fill([-32010, false]));
});
