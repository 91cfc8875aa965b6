// config/examples/web-page, run as its README says, but on free ports.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { ANY_PORT, launch } from "../support/gateway.mjs";
import { lineLink } from "../support/links.mjs";
import { repositoryPath } from "../support/processes.mjs";
import { defer, thisFile } from "../support/scope.mjs";
import { inTime } from "../support/wait.mjs";

const EXAMPLE = repositoryPath("config/examples/web-page");

async function servePage() {
  const args = ["-u", "-m", "http.server", "--bind", "127.0.0.1", "--directory", `${EXAMPLE}/public`, "0"];
  const server = spawn("python3", args, { stdio: ["ignore", "pipe", "ignore"] });
  defer(thisFile, () => server.kill());
  const [banner] = await inTime("the page's server", once(lineLink(server.stdout), "message"));
  return banner.match(/http:\/\/127\.0\.0\.1:\d+/)[0];
}

const origin = await servePage();
const env = { GATEWAY_URL: ANY_PORT, PAGE_ORIGIN: origin };
const gateway = await launch(thisFile, ["serve", "-c", `${EXAMPLE}/rpcgate.yaml`], { env });
const browser = await launchBrowser(thisFile);

/** Fills a field of a fresh page, submits its form, and returns the lines of the output. */
async function submit(t, label, text) {
  const page = await openPage(t, browser, `${origin}/?gateway=${gateway.url}`);
  const form = page.locator("form", { has: page.getByLabel(label) });
  await form.getByLabel(label).fill(text);
  await form.getByRole("button").click();
  return (await form.locator("output:not(:empty)").textContent()).split("\n");
}

test("the page lists books from the Node worker, and shows its error", async (t) => {
  assert.deepEqual(await submit(t, "Page", "2"), [
    "Moby-Dick, by Herman Melville",
    "The Time Machine, by H. G. Wells",
    "2 of 5",
  ]);
  assert.deepEqual(await submit(t, "Page", "0"), ["page must be a positive integer (invalid-field)"]);
});

test("the page counts words with the Python worker, and shows its error", async (t) => {
  assert.deepEqual(await submit(t, "Text", "Año tras año 🚀"), ["3 words", "año: 2", "tras: 1"]);
  assert.deepEqual(await submit(t, "Text", "?"), ["the text has no words (value-error)"]);
});

test("a param that is left out takes the worker's default", async () => {
  const { result } = (await gateway.post("/rpc/book.list", { params: { per_page: 1 } })).json;
  assert.deepEqual(result, { count: 5, items: [{ title: "Emma", author: "Jane Austen" }] });
});
