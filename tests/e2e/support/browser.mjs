// Chromium or Firefox as the system has them, with the back/forward cache on, as users have it.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test as nodeTest } from "node:test";
import { chromium } from "playwright-core";
import { defer, scratchFolder } from "./scope.mjs";

/** firefox.mjs changes this before it loads a test file. */
export const run = { inFirefox: false, includes: () => true };

/** Node's `test`, for a file that also runs in Firefox. */
export function test(name, ...rest) {
  if (run.includes(name)) nodeTest(run.inFirefox ? `Firefox: ${name}` : name, ...rest);
}

/** Playwright's own profile already turns off updates, Safe Browsing and health reports. */
const FIREFOX_PREFS = {
  // Whatever is left cannot find its server. Loopback needs no lookup.
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "network.proxy.type": 0,
  "network.captive-portal-service.enabled": false,
  "app.normandy.enabled": false,
  "browser.region.network.url": "",
  "browser.region.update.enabled": false,
  "browser.topsites.contile.enabled": false,
  "dom.push.connection.enabled": false,
  "extensions.blocklist.enabled": false,
  "extensions.systemAddon.update.enabled": false,
  "toolkit.telemetry.server": "",
  "toolkit.telemetry.unified": false,
  // Each of these starts processes that no test uses.
  "browser.newtab.preload": false,
  "dom.ipc.processPrelaunch.enabled": false,
};

function findProgram(variable, names) {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const found = process.env[variable] ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error(`${names[0]} is not on PATH: install it, or set ${variable} to its path`);
  return found;
}

const launchChromium = () =>
  chromium.launch({
    executablePath: findProgram("CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]),
    args: ["--disable-gpu", "--disable-quic"],
    ignoreDefaultArgs: ["--disable-back-forward-cache"],
  });

/** The channel drives a stock Firefox over WebDriver BiDi. The newest Playwright sends commands that an ESR lacks. */
const launchFirefox = async (scope) =>
  (await import("playwright-core-esr")).firefox.launch({
    channel: "moz-firefox",
    executablePath: findProgram("FIREFOX", ["firefox-esr", "firefox"]),
    firefoxUserPrefs: FIREFOX_PREFS,
    // Firefox writes to the home folder whatever its profile, and refuses one that belongs to another user.
    env: { ...process.env, HOME: scratchFolder(scope) },
  });

export async function launchBrowser(scope) {
  const browser = await (run.inFirefox ? launchFirefox(scope) : launchChromium());
  defer(scope, () => browser.close());
  return browser;
}

export async function openPage(scope, browser, url) {
  const page = await browser.newPage();
  defer(scope, () => page.close());
  await page.goto(url);
  return page;
}
