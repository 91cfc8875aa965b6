// config/examples/notes in Chromium. Each page has a cookie jar of its own.
import assert from "node:assert/strict";
import { test } from "node:test";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { thisFile } from "../support/scope.mjs";
import { bearer } from "../support/tokens.mjs";
import { runExample } from "./support/examples.mjs";

const { gateway, reader } = await runExample(thisFile, "notes");
const ADMIN = { name: "admin", password: "change-me-now" };

async function tokenOf(params) {
  const { headers } = await gateway.post("/rpc/user.login", { params });
  return String(headers["set-cookie"]).match(/session=([^;]+)/)[1];
}

gateway.token = await tokenOf(ADMIN);
const browser = await launchBrowser(thisFile);

const credentialsOf = (name) => ({ name, password: `${name} password` });
const click = (page, name) => page.getByRole("button", { name }).click();

async function submitCredentials(page, button, { name, password }) {
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Password").fill(password);
  await click(page, button);
}

async function enter(page, button, credentials) {
  await submitCredentials(page, button, credentials);
  await page.getByText(`Signed in as ${credentials.name}`).waitFor();
  return page;
}

const register = async (t, name) => enter(await openPage(t, browser, gateway.url), "Register", credentialsOf(name));

async function addNote(page, text) {
  await page.getByLabel("New note").fill(text);
  await click(page, "Add");
  await page.locator("#notes li", { hasText: text }).waitFor();
}

const notesOn = (page) => page.locator("#notes li").evaluateAll((items) => items.map((li) => li.firstChild.data));

test("each user sees only their own notes, as text, and stays signed in at any path", async (t) => {
  const [ada, bob] = [await register(t, "ada"), await register(t, "bob")];
  await addNote(ada, "<b>milk</b>");
  await addNote(bob, "eggs");
  await ada.goto(`${gateway.url}/notes/today`);
  await ada.getByText("Signed in as ada").waitFor();
  assert.deepEqual([await notesOn(ada), await notesOn(bob)], [["<b>milk</b>"], ["eggs"]]);
  assert.equal(await ada.evaluate("document.cookie"), "");
  assert.equal(await ada.getByText("Users").isVisible(), false);
});

test("one page signs out, is refused a wrong password, and signs in as the admin", async (t) => {
  const page = await register(t, "cy");
  await addNote(page, "tea");
  await click(page, "Sign out");
  await submitCredentials(page, "Sign in", { ...ADMIN, password: "a wrong guess" });
  await page.getByText("wrong name or password").waitFor();
  await enter(page, "Sign in", ADMIN);
  assert.deepEqual(await notesOn(page), []);
  assert.ok((await page.locator("#users li").allTextContents()).includes("cy: 1"));
});

test("only its owner can remove a note", async (t) => {
  const page = await register(t, "di");
  await addNote(page, "mine");
  const owner = bearer(await tokenOf(credentialsOf("di")));
  const [{ id }] = (await gateway.post("/rpc/note.list", {}, owner)).json.result;
  assert.equal((await gateway.post("/rpc/note.remove", { params: { id } }, bearer(gateway.token))).status, 403);
  assert.equal((await gateway.post("/rpc/note.isMine", { params: { id } }, owner)).status, 403);
  assert.equal((await gateway.get("/metrics", owner)).status, 403);

  await click(page, "Remove");
  await page.locator("#notes li").waitFor({ state: "detached" });
  assert.deepEqual((await gateway.post("/rpc/note.list", {}, owner)).json.result, []);
});

test("check shows who may call each route", async () => {
  const table = await reader.outputOf("rpcgate check -c rpcgate.yaml");
  assert.match(table, /^user\.logout .* public, sets the cookie$/m);
  assert.match(table, /^note\.remove .* asks\nnote\.isMine .* upstreams only\nadmin\.\* .* needs claims$/m);
});
