// The README, Getting started and the guides, followed step by step. Where a page installs kkrpc 2, its worker runs on
// our stand-in for that library (support/kkrpc-stand-in). The 0.x variant runs on the real package.
import assert from "node:assert/strict";
import { test } from "node:test";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { thisFile } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";
import { blocksIn, pagesIn, readPage } from "./support/manual.mjs";
import { Reader } from "./support/reader.mjs";

const browser = await launchBrowser(thisFile);

async function assertPagesGreetAda(t, { gateways }) {
  assert.equal(gateways.length, 2);
  for (const { url } of gateways) {
    const page = await openPage(t, browser, url);
    assert.equal(await page.locator("output:not(:empty)").textContent(), "Hello, Ada");
  }
}

function applyDiff(text, diff) {
  const side = (sign) => diff.match(new RegExp(`(?<=^[${sign}]).*\n`, "gm")).join("");
  assert.ok(text.includes(side("-")), `the page lacks the lines that this removes:\n${diff}`);
  return text.replace(side("-"), side("+"));
}

test("the README's first screen, and the calls that its demo prints", async (t) => {
  const page = readPage("README.md").replace(/^scripts\/run .*\nscripts\/test .*$/m, "rpcgate demo");
  const reader = await new Reader(t).follow(page);
  const [demo] = reader.gateways;
  await eventually("calls are printed", () => demo.stdout.includes("Ctrl-C"));
  for (const command of demo.stdout.match(/curl .*/g)) {
    const reply = JSON.parse(await reader.outputOf(command));
    assert.ok(command.includes("/fail") ? reply.error.message : "result" in reply || "v" in reply, command);
  }
  assert.equal(demo.descendants().length, 1);
});

test("Getting started, and its page in Chromium", async (t) => {
  await assertPagesGreetAda(t, await new Reader(t).follow(readPage("docs/getting-started.md")));
});

test("Getting started with its changes for kkrpc 0.x, on the real package", async (t) => {
  const [steps, changes] = readPage("docs/getting-started.md").split("## With kkrpc 0.x");
  const page = blocksIn(changes)
    .reduce((text, diff) => applyDiff(text, diff.text), steps)
    .replace("install kkrpc@2", "install kkrpc")
    .replace(/dialect:? kkrpc/g, "$&-0")
    .replace('"code":409', '"code":-32000');
  await assertPagesGreetAda(t, await new Reader(t).follow(page));
});

/** What each guide promises beyond its transcripts. */
const PROMISES = {
  "docs/guides/streaming.md": async (t, { gateways: [gateway] }) => {
    const page = await openPage(t, browser, gateway.url);
    await gateway.logs(/count\(1000\) has stopped/);
    assert.equal(await page.locator("output").textContent(), "1 2 3 4 5 ");
  },

  "docs/guides/signing-in.md": async (t, reader) => {
    const [gateway] = reader.gateways;
    gateway.token = reader.read("ada").match(/session\t(\S+)/)[1];
    await gateway.logs(/missing-report\.txt/);
    for (const [password, answer] of [
      ["bob's password", "bob"],
      ["guess", "wrong name or password"],
    ]) {
      const page = await openPage(t, browser, gateway.url);
      await page.getByLabel("Name").fill("bob");
      await page.getByLabel("Password").fill(password);
      await page.getByRole("button").click();
      assert.equal(await page.locator("output:not(:empty)").textContent(), answer);
    }
  },

  "docs/guides/who-is-calling.md": async (t, reader) => {
    const [gateway] = reader.gateways;
    gateway.token = reader.read("ada.jwt").trim();
    for (const [token, answer] of [
      [gateway.token, /^ada$/],
      ["wrong", /token/],
    ]) {
      const page = await openPage(t, browser, gateway.url);
      await page.getByLabel("Token").fill(token);
      await page.getByRole("button").click();
      assert.match(await page.locator("output:not(:empty)").textContent(), answer);
    }
  },
};

for (const path of pagesIn("docs/guides")) {
  test(path, async (t) => {
    const reader = await new Reader(t).follow(readPage(path));
    await PROMISES[path]?.(t, reader);
  });
}
