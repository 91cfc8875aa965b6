// Drives /console as a user would.
import assert from "node:assert/strict";
import { defer } from "./scope.mjs";

/** The page must raise no error and break no rule of its policy. */
export async function openConsole(scope, browser, { url }) {
  const page = await browser.newPage();
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => /Content.Security|Trusted/.test(message.text()) && problems.push(message.text()));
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
export function fill(page, { dialect = "xrpc", transport = "http", method, params = "" }) {
  return page.evaluate(
    ([dialect, transport, method, params]) => {
      const form = document.getElementById("call");
      for (const [name, value] of Object.entries({ dialect, transport, method, params }))
        form.elements[name].value = value;
      form.dispatchEvent(new Event("input"));
    },
    [dialect, transport, method, params],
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
