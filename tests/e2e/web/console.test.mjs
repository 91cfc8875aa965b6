// /console in a browser.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { streamRoutes } from "../support/api.mjs";
import { launchBrowser, test } from "../support/browser.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { defer, thisFile } from "../support/scope.mjs";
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

/** The page must raise no error, break no rule of its policy, and ask no other origin for anything. */
async function openConsole(scope, { url }, options) {
  const page = await browser.newPage(options);
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => /Content.Security|Trusted/.test(message.text()) && problems.push(message.text()));
  page.on("request", (request) => request.url().startsWith(url) || problems.push(request.url()));
  defer(scope, () => assert.deepEqual(problems, []));
  defer(scope, () => page.close());
  await page.goto(`${url}/console`);
  return page;
}

const shows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
const rowsOf = (page, id) => page.locator(`#${id} .text`).allTextContents();

async function fill(page, { dialect = "xRPC", transport = "HTTP", method, params = "", items }) {
  for (const name of [dialect, transport]) await page.getByRole("radio", { name, exact: true }).check();
  await page.fill("#method", method);
  await page.fill("#params", params);
  if (items) await page.fill("#items", items);
}

/** Gives the outcome, and then each row of the result. */
async function send(page, call) {
  await fill(page, call);
  await page.click("#send");
  await shows(page, "#outcome", /OK|Complete|Fault/);
  return [await page.textContent("#outcome"), ...(await rowsOf(page, "result"))];
}

async function runCurl(page, env) {
  const command = await page.textContent("#curl");
  return (await promisify(execFile)("sh", ["-c", command], { env: { PATH: process.env.PATH, ...env } })).stdout;
}

test("it shows the upstreams' health and the routes' counts as they change", async (t) => {
  const own = await serve(t, config);
  const page = await openConsole(t, own);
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
  const page = await openConsole(t, gateway);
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

for (const dialect of ["xRPC", "JSON-RPC", "kkrpc", "Cap'n Web", "XIDL"]) {
  test(`${dialect}: results and faults over both transports, and a curl command that gets the same answer`, async (t) => {
    const page = await openConsole(t, gateway);
    const value = String.raw`["it's $(x) ${"`y`"} \\ !", [1], {}]`;
    const echo = { dialect, method: "w.echo", params: `{"value": ${value}}` };
    for (const transport of ["WebSocket", "HTTP"]) {
      const [outcome, fault] = await send(page, {
        dialect,
        transport,
        method: "w.refuse",
        params: `{"message": "${MARKUP}"}`,
      });
      assert.deepEqual([outcome, fault.endsWith(MARKUP)], ["Fault", true]);
      assert.deepEqual(await send(page, { ...echo, transport }), ["OK", value]);
    }
    assert.equal((await runCurl(page)).trim(), (await rowsOf(page, "frames")).at(-1));
    assert.equal(await page.locator("main img").count(), 0);
  });

  test(`${dialect}: streams in both directions${dialect === "XIDL" ? "" : ", and callbacks"}`, async (t) => {
    const page = await openConsole(t, gateway);
    const call = (method, params, items) => send(page, { dialect, transport: "WebSocket", method, params, items });
    assert.deepEqual(await call("w.count", '{"length": 40}'), ["Complete", ...[...Array(40).keys()].map(String)]);
    const [outcome, first, fault] = await call("w.failAfter", '{"length": 1}');
    assert.deepEqual([outcome, first, /the well ran dry/.test(fault)], ["Fault", "0", true]);
    assert.deepEqual(await call("w.mirror", "", '["a", [2]]'), ["Complete", '"a"', "[2]"]);
    assert.deepEqual((await call("w.take", '{"length": 2}', "[1, 2, 3]")).slice(1), ["[1, 2]"]);
    if (dialect !== "XIDL")
      assert.deepEqual(await call("progress", '{"steps": 1}'), ["OK", '[1, {"of": 1}]', '"done"']);
  });
}

test("over HTTP a stream comes as events, and Stop cancels it on either transport", async (t) => {
  const page = await openConsole(t, gateway);
  assert.deepEqual(await send(page, { method: "w.count", params: '{"length": 2}' }), ["Complete", "0", "1"]);
  assert.match(await runCurl(page), /^data: 0\n\ndata: 1\n\nevent: end/);
  for (const transport of ["HTTP", "WebSocket"]) {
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
  const page = await openConsole(t, gateway);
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
  const page = await openConsole(t, await serve(t, { ...config, http, routes }, { token: await sign({ role: "admin" }) }));
  await page.fill("#token", await sign({ sub: "ada" }));
  await page.press("#token", "Enter");
  await shows(page, "#routes", "w.echo");
  assert.doesNotMatch(await page.textContent("#routes"), /wipe/);
  assert.ok(await page.getByRole("heading", { name: "Upstreams" }).isHidden());
  const call = { dialect: "JSON-RPC", transport: "HTTP", method: "w.echo", params: "[1]" };
  assert.deepEqual(await send(page, call), ["OK", "1"]);
});

test("with auth it asks for the token, uses it on both transports, and never shows it", async (t) => {
  const TOKEN = "a+secret/token=";
  const page = await openConsole(
    t,
    await serve(t, { ...config, http: { auth: { bearer: [TOKEN] }, endpoints: { "/api": "jsonrpc" } } }),
  );
  const signIn = async (token) => {
    await page.fill("#token", token);
    await page.press("#token", "Enter");
  };
  await signIn("wrong");
  await shows(page, "#sign-in-problem", "not valid");
  await signIn(TOKEN);
  for (const transport of ["WebSocket", "HTTP"])
    assert.deepEqual(await send(page, { dialect: "JSON-RPC", transport, method: "w.echo", params: "[1]" }), [
      "OK",
      "1",
    ]);
  assert.ok(await page.getByRole("radio", { name: "xRPC" }).isDisabled());
  assert.equal(JSON.parse(await runCurl(page, { TOKEN })).result, 1);
  assert.doesNotMatch(await page.content(), /secret/);
});

test("it fits a narrow screen, and cannot be framed", async (t) => {
  const page = await openConsole(t, gateway, { viewport: { width: 340, height: 700 } });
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
