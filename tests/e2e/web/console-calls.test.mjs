// What the console shows of streams, callbacks, slow calls, long results and failures.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { streamRoutes } from "../support/api.mjs";
import { launchBrowser } from "../support/browser.mjs";
import { fill, focused, openConsole, outcome, send, shows, start } from "../support/console.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";

const DIALECTS = ["xrpc", "jsonrpc", "kkrpc", "capnweb", "xidl"];
const transport = "websocket";
const config = {
  upstreams: { w: withFeatures(stdioWorker("kkrpc")), flows: stdioWorker("jsonrpc") },
  routes: [
    ...streamRoutes("w"),
    { match: "keep", upstream: "w", params: ["key", "onEvent"], callback: "onEvent" },
    { match: "rep*", upstream: "flows" },
    { match: "*", upstream: "w" },
  ],
};
const gateway = await serve(thisFile, config);
const browser = await launchBrowser(thisFile);
const page = await openConsole(thisFile, browser, gateway);

test("a stream on a * route shows its items in every dialect, and a number stays a number", async () => {
  for (const dialect of DIALECTS) {
    const call = (method, params) => send(page, { dialect, transport, method, params });
    assert.deepEqual(await call("count", "[2]"), ["Complete", "0", "1"], dialect);
    assert.deepEqual(await call("echo", "[1]"), ["OK", "1"], dialect);
    assert.deepEqual(await send(page, { dialect, method: "count", params: "[2]" }), ["OK", "[0, 1]"], dialect);
  }
  const [state, fault] = await send(page, {
    dialect: "jsonrpc",
    transport,
    method: "failAfter",
    params: "[0, -32602]",
  });
  assert.deepEqual([state, /ran dry/.test(fault)], ["Fault", true]);
});

test("the id of an upstream's undeclared flow comes with how to declare it", async () => {
  await send(page, { dialect: "jsonrpc", transport, method: "replay", params: "[[1]]" });
  assert.match(await page.textContent("#result .note"), /stream: server/);
});

test("callbacks show after the result, until Stop or their release", async () => {
  for (const dialect of DIALECTS.slice(0, -1)) {
    assert.equal((await send(page, { dialect, transport, method: "keep", params: `{"key": "${dialect}"}` }))[0], "OK");
    assert.match(await page.textContent("#summary"), /listening for callbacks/);
    await gateway.call("callKept", [dialect, "late"]);
    await shows(page, "#result li", 'callback["late"]');
    if (dialect === "xrpc" || dialect === "jsonrpc") await page.click("#stop");
    else await gateway.call("drop", [dialect]);
    await shows(page, "#summary", /\d m?s$/);
    assert.equal(await page.textContent("#outcome"), "OK");
    await gateway.holdsNothing();
  }
});

test("where a callback cannot go, the curl command and the result say so", async () => {
  await send(page, { method: "keep", params: '{"key": "k"}' });
  assert.match(await page.textContent("#curl"), /^# A callback needs a WebSocket.*\ncurl /);
  assert.doesNotMatch(await page.textContent("#curl-title"), /same/);
  assert.match(await page.textContent("#result .note"), /needs a WebSocket/);
  await send(page, { dialect: "xidl", transport, method: "keep", params: '{"key": "k"}' });
  assert.match(await page.textContent("#result .note"), /XIDL has no callbacks/);
});

test("a result is marked as earlier once the form holds another call", async () => {
  const call = { method: "w.echo", params: "[7]" };
  await send(page, call);
  for (const change of [{ method: "w.pid" }, { params: "{" }, { dialect: "kkrpc" }, { transport }]) {
    await fill(page, { ...call, ...change });
    assert.equal(await page.textContent("#result-title"), "Earlier result");
    assert.equal(await page.textContent("#result-of"), "w.echo · xRPC over HTTP");
  }
  await send(page);
  assert.equal(await page.textContent("#result-title"), "Result");
});

test("a slow call says that it waits, and Stop hands the focus to Send", async () => {
  await start(page, { method: "w.waitFor", params: '["slow"]' });
  assert.match(await page.getAttribute("#result", "data-empty"), /Waiting/);
  await page.locator("#stop").waitFor();
  await page.press("#stop", "Enter");
  assert.equal(await focused(page), "send");
  assert.match(await page.textContent("#result"), /Stopped before an answer/);
  await gateway.call("w.remember", ["slow"]);
});

test("a long result can be read, copied and saved in full", async () => {
  const saved = async () => {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save-result")]);
    return readFileSync(await download.path(), "utf8");
  };
  const long = `"${"word ".repeat(6000)}end"`;
  await send(page, { method: "w.echo", params: `[${long}]` });
  await page.click("#result button");
  assert.equal(await page.textContent("#result .text"), long);
  await page.click("#copy-result");
  await shows(page, "#copy-result", "Copied");
  await page.fill("#params", "");
  await page.press("#params", "Control+v");
  assert.equal(await page.inputValue("#params"), long);
  await send(page, { method: "w.count", params: "[250]" });
  assert.match(await page.textContent("#summary"), /250 items · the last 200 shown/);
  assert.equal(await saved(), [...Array(250).keys()].join("\n"));
});

test("a stream of tall items is followed, and a tall result is read from its start", async () => {
  const tall = [...Array(60).keys()];
  const scroll = () => page.$eval("#result", (list) => [list.scrollTop, list.scrollHeight - list.clientHeight]);
  for (const transport of ["http", "websocket"]) {
    await send(page, { transport, method: "w.replay", params: JSON.stringify([[tall, tall, tall]]) });
    const [top, end] = await scroll();
    assert.ok(end > 0 && end - top < 2, `${top} of ${end}`);
  }
  await send(page, { method: "w.echo", params: JSON.stringify([tall]) });
  assert.equal((await scroll())[0], 0);
});

test("failures are told in plain words", async (t) => {
  const own = await serve(t, { ...config, limits: { message_size: 2000 } });
  const page = await openConsole(t, browser, own);
  const echo = { method: "w.echo", params: "[1]" };
  const says = async (call, words) => assert.match((await send(page, call)).join(), words);
  for (const dialect of DIALECTS)
    for (const transport of ["http", "websocket"])
      await says(
        { ...echo, dialect, transport, params: `["${"x".repeat(3000)}"]` },
        /^Fault.*(message_size|larger|413)/s,
      );

  for (const [response, words] of [
    [{ status: 502, contentType: "text/html", body: "<h1>Bad</h1>" }, /^Fault.*HTTP status 502/],
    [{ status: 403, json: { message: "no" } }, /^Fault.*HTTP status 403/],
    [{ status: 200, body: "<html>" }, /^Fault.*not in this dialect/],
  ]) {
    await page.route("**/rpc/*", (route) => route.fulfill(response), { times: 1 });
    await says(echo, words);
  }
  await start(page, { ...echo, params: "[1,]" });
  assert.match(await page.textContent("#problem"), /^Params must be .* this is not valid JSON/);

  await start(page, { transport, method: "w.silent", params: '["k"]' });
  await shows(page, "#outcome", "Streaming");
  await own.stop("SIGKILL");
  assert.match((await outcome(page)).at(-1), /connection to the gateway was lost/);
  for (const transport of ["http", "websocket"]) await says({ ...echo, transport }, /cannot be reached/);
});

test("of the tokens that are submitted while the gateway is down, the last is tried", async (t) => {
  const page = await openConsole(
    t,
    browser,
    await serve(t, { ...config, http: { auth: { bearer: ["right"] } } }, { token: "right" }),
  );
  await page.route("**/state.json", (route) => route.abort());
  for (const token of ["wrong", "right"]) {
    await page.fill("#token", token);
    await page.press("#token", "Enter");
    await shows(page, "#sign-in-problem", "cannot be reached");
  }
  await page.unroute("**/state.json");
  await shows(page, "#routes", "w.echo");
  assert.equal(await focused(page), "filter");
});
