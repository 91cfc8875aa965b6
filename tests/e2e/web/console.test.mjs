// /console in a browser.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { streamRoutes } from "../support/api.mjs";
import { launchBrowser, test } from "../support/browser.mjs";
import { fill, openConsole, outcome, send, shows } from "../support/console.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";
import { JWT_SECRET, sign } from "../support/tokens.mjs";
import { eventually } from "../support/wait.mjs";

const MARKUP = "<img src=x onerror=alert(1)>";
const schema = { properties: { page: { type: "integer", minimum: 1 }, sort: { enum: ["title"] } } };
const config = {
  upstreams: { w: withFeatures(stdioWorker("kkrpc")), raw: { dialect: "kkrpc", url: "unix://nothing-here.sock" } },
  routes: [
    ...streamRoutes("w"),
    { match: "progress", upstream: "w", params: ["steps", "onStep"], callback: "onStep" },
    { match: "checked", upstream: "w", rewrite: "echo", schema, description: MARKUP },
    { match: "raw.*", upstream: "raw" },
  ],
};
const gateway = await serve(thisFile, config);
const browser = await launchBrowser(thisFile);

const rowsOf = (page, id) => page.locator(`#${id} .text`).allTextContents();

async function runCurl(page, env) {
  const command = await page.textContent("#curl");
  return (await promisify(execFile)("sh", ["-c", command], { env: { PATH: process.env.PATH, ...env } })).stdout;
}

test("it shows the upstreams' health and the routes' counts as they change", async (t) => {
  const own = await serve(t, config);
  const page = await openConsole(t, browser, own);
  await shows(page, "#health", "1 upstream down");
  await shows(page, "#upstreams li", /^raw.*down.+/);
  await own.call("w.exit", [3]);
  await shows(page, "#upstreams li", /^w.*up1 restart$/);
  await shows(page, "#routes li", /w\.exit.*1 call.*1 failed/);
  await eventually("a rate shows", async () => {
    await own.call("w.nothing");
    return /[1-9][\d.]*\/s/.test(await page.locator("#routes li", { hasText: "w.nothing" }).textContent());
  });
  await own.stop();
  await shows(page, "#health", "Unreachable");
});

test("picking a route fills the form from its params or schema", async (t) => {
  const page = await openConsole(t, browser, gateway);
  await page.fill("#filter", "CHECK");
  await page.locator("#routes button").click();
  assert.deepEqual(JSON.parse(await page.inputValue("#params")), { page: 1, sort: "title" });
  assert.equal(await page.textContent("#route-hint"), MARKUP);
  await page.fill("#filter", "progress");
  await page.locator("#routes button").click();
  assert.deepEqual(
    [await page.inputValue("#method"), await page.inputValue("#params")],
    ["progress", '{"steps": null}'],
  );
  assert.ok(await page.getByRole("radio", { name: "WebSocket" }).isChecked());
});

const DIALECTS = { xrpc: "xRPC", jsonrpc: "JSON-RPC", kkrpc: "kkrpc", capnweb: "Cap'n Web", xidl: "XIDL" };

for (const [dialect, label] of Object.entries(DIALECTS)) {
  test(`${label}: results and faults over both transports, and a curl command that gets the same answer`, async (t) => {
    const page = await openConsole(t, browser, gateway);
    const value = String.raw`["it's $(x) ${"`y`"} \\ !", [1], {}]`;
    const echo = { dialect, method: "w.echo", params: `{"value": ${value}}` };
    for (const transport of ["websocket", "http"]) {
      const [state, fault] = await send(page, {
        dialect,
        transport,
        method: "w.refuse",
        params: `{"message": "${MARKUP}"}`,
      });
      assert.deepEqual([state, fault.endsWith(MARKUP)], ["Fault", true]);
      assert.deepEqual(await send(page, { ...echo, transport }), ["OK", value]);
    }
    assert.equal((await runCurl(page)).trim(), (await rowsOf(page, "frames")).at(-1));
    assert.equal(await page.locator("main img").count(), 0);
  });

  test(`${label}: streams in both directions${dialect === "xidl" ? "" : ", and callbacks"}`, async (t) => {
    const page = await openConsole(t, browser, gateway);
    const call = (method, params, items = "") => send(page, { dialect, transport: "websocket", method, params, items });
    assert.deepEqual(await call("w.count", '{"length": 40}'), ["Complete", ...[...Array(40).keys()].map(String)]);
    const [state, first, fault] = await call("w.failAfter", '{"length": 1}');
    assert.deepEqual([state, first, /the well ran dry/.test(fault)], ["Fault", "0", true]);
    assert.deepEqual(await call("w.mirror", "", '["a", [2]]'), ["Complete", '"a"', "[2]"]);
    assert.deepEqual((await call("w.take", '{"length": 2}', "[1, 2, 3]")).slice(1), ["[1, 2]"]);
    if (dialect !== "xidl")
      assert.deepEqual(await call("progress", '{"steps": 1}'), ["OK", '[1, {"of": 1}]', '"done"']);
  });
}

test("a call can be made with the mouse and keys alone", async (t) => {
  const page = await openConsole(t, browser, gateway);
  for (const name of ["JSON-RPC", "WebSocket"]) await page.getByRole("radio", { name, exact: true }).check();
  await page.fill("#method", "w.mirror");
  await page.fill("#params", "");
  await page.fill("#items", "[7]");
  await page.click("#send");
  assert.deepEqual(await outcome(page), ["Complete", "7"]);
  await shows(page, "#result-of", "JSON-RPC over WebSocket");
});

test("over HTTP a stream comes as events, and Stop cancels it on either transport", async (t) => {
  const page = await openConsole(t, browser, gateway);
  assert.deepEqual(await send(page, { method: "w.count", params: '{"length": 2}' }), ["Complete", "0", "1"]);
  assert.match(await runCurl(page), /^data: 0\n\ndata: 1\n\nevent: end/);
  for (const transport of ["http", "websocket"]) {
    await fill(page, { transport, method: "w.silent", params: `["${transport}"]` });
    await page.click("#send");
    await shows(page, "#outcome", "Streaming");
    await page.click("#stop");
    await eventually(
      "the stream is cancelled",
      async () => (await gateway.call("w.stateOf", [transport])).result.cancelled,
    );
  }
});

test("numbers are sent as typed, and params that are wrong are not sent", async (t) => {
  const page = await openConsole(t, browser, gateway);
  await send(page, { method: "w.echo", params: "[[1.10, 18446744073709551617]]" });
  assert.ok((await rowsOf(page, "frames")).includes('{"params":[[1.10,18446744073709551617]]}'));
  for (const [params, problem] of [
    ["{", /JSON/],
    ["7", /object or array/],
    ['{"other": 1}', /no parameter "other"/],
  ]) {
    await fill(page, { dialect: "kkrpc", method: "w.echo", params });
    await page.click("#send");
    assert.match(await page.textContent("#problem"), problem);
  }
});

test("a user who is no admin sees and calls its own methods, and gets no figures", async (t) => {
  const access = { claims: { role: "admin" } };
  const http = { auth: { jwt: { secret: JWT_SECRET } }, admin: access };
  const routes = [{ match: "wipe", upstream: "w", access }, ...config.routes];
  const page = await openConsole(t, browser, await serve(t, { ...config, http, routes }, { token: await sign({ role: "admin" }) }));
  await page.fill("#token", await sign({ sub: "ada" }));
  await page.press("#token", "Enter");
  await shows(page, "#routes", "w.echo");
  assert.doesNotMatch(await page.textContent("#routes"), /wipe/);
  assert.ok(await page.getByRole("heading", { name: "Upstreams" }).isHidden());
  const call = { dialect: "jsonrpc", transport: "http", method: "w.echo", params: "[1]" };
  assert.deepEqual(await send(page, call), ["OK", "1"]);
});

test("with auth it asks for the token, uses it on both transports, and never shows it", async (t) => {
  const TOKEN = "a+secret/token=";
  const page = await openConsole(
    t,
    browser,
    await serve(t, { ...config, http: { auth: { bearer: [TOKEN] }, endpoints: { "/api": "jsonrpc" } } }),
  );
  const signIn = async (token) => {
    await page.fill("#token", token);
    await page.press("#token", "Enter");
  };
  await signIn("wrong");
  await shows(page, "#sign-in-problem", "not valid");
  await signIn(TOKEN);
  for (const transport of ["websocket", "http"])
    assert.deepEqual(await send(page, { dialect: "jsonrpc", transport, method: "w.echo", params: "[1]" }), [
      "OK",
      "1",
    ]);
  assert.ok(await page.getByRole("radio", { name: "xRPC" }).isDisabled());
  assert.equal(JSON.parse(await runCurl(page, { TOKEN })).result, 1);
  assert.doesNotMatch(await page.content(), /secret/);
});

test("it fits a narrow screen, and cannot be framed", async (t) => {
  const page = await openConsole(t, browser, gateway, { viewport: { width: 340, height: 700 } });
  await send(page, { method: "w.echo", params: `["${"x".repeat(500)}"]` });
  const overflowing = await page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll(".card, .log, .segments")]
      .filter((each) => each.scrollWidth > each.clientWidth)
      .map((each) => each.id || each.className),
  );
  assert.deepEqual(overflowing, []);
  assert.match(
    (await gateway.get("/console")).headers["content-security-policy"],
    /^default-src 'none'.*frame-ancestors 'none'/,
  );
});
