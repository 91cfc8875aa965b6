// Drives /console as a user would.
import assert from "node:assert/strict";
import { defer } from "./scope.mjs";

/** The page must raise no error, break no rule of its policy, and ask no other origin for anything. */
export async function openConsole(scope, browser, { url }, options) {
  const page = await browser.newPage(options);
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => /Content.Security|Trusted/.test(message.text()) && problems.push(message.text()));
  page.on("request", (request) => request.url().replace(/^blob:/, "").startsWith(url) || problems.push(request.url()));
  defer(scope, () => assert.deepEqual(problems, []));
  defer(scope, () => page.close());
  await page.goto(`${url}/console`);
  await shows(page, "#health", /Ready|down|Locked/);
  return page;
}

export const shows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
export const focused = (page) =>
  page.evaluate(() => document.activeElement.id || document.activeElement.querySelector("b")?.textContent);

/** Fills in the form in one step, since each action of the driver is slow. */
export function fill(page, { dialect = "xrpc", transport = "http", method, params = "", ...others }) {
  return page.evaluate(
    (values) => {
      const form = document.getElementById("call");
      for (const [name, value] of Object.entries(values)) form.elements[name].value = value;
      form.dispatchEvent(new Event("input"));
    },
    { dialect, transport, method, params, ...others },
  );
}

/** Sends what is in the form, or the given call, without waiting for its outcome. */
export async function start(page, call) {
  if (call) await fill(page, call);
  await page.evaluate(() => document.getElementById("call").requestSubmit());
}

/** Gives the outcome, and then each row of the result. */
export async function outcome(page) {
  await page.waitForFunction(() => /OK|Complete|Fault/.test(document.getElementById("outcome").textContent));
  return page.locator("#outcome, #result .text").allTextContents();
}

export async function send(page, call) {
  await start(page, call);
  return outcome(page);
}
