// The README and Getting started, followed step by step as a new user would, but on a free port.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { launchBrowser, openPage } from "../support/browser.mjs";
import { ANY_PORT, launch } from "../support/gateway.mjs";
import { repositoryPath } from "../support/processes.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { outputOf, readPage, replay, transcriptsIn } from "../support/transcripts.mjs";
import { eventually } from "../support/wait.mjs";

/** Saves each file, starts each gateway and replays each transcript. Gives the gateways. */
async function follow(t, path) {
  const cwd = scratchFolder(t);
  const gateways = [];
  for (const [, file, language, block] of readPage(path).matchAll(/(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```/gs)) {
    if (language === "console") {
      for (const transcript of transcriptsIn(block)) await replay(transcript, gateways.at(-1));
    } else if (language === "sh") {
      const [command, ...args] = (block.match(/^scripts\/run([^#\n]*)/)[1].trim() || "demo").split(" ");
      gateways.push(
        await launch(t, [command, ...(args.includes("-c") ? [] : ["--listen", ANY_PORT]), ...args], { cwd }),
      );
    } else {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      writeFileSync(join(cwd, file), block.replace("http://127.0.0.1:8080", ANY_PORT));
    }
  }
  return gateways;
}

test("the README's first screen", async (t) => {
  assert.equal((await follow(t, "README.md")).length, 2);
});

test("Getting started, and its page in Chromium", async (t) => {
  const [withFlags, withFile] = await follow(t, "docs/getting-started.md");
  const browser = await launchBrowser(t);
  for (const { url } of [withFlags, withFile]) {
    const page = await openPage(t, browser, url);
    assert.equal(await page.locator("output:not(:empty)").textContent(), "Hello, Ada");
  }
});

test("the demo runs its worker as a child, and the calls that it prints get answers", async (t) => {
  const gateway = await launch(t, ["demo", "--listen", ANY_PORT]);
  await eventually("calls are printed", () => gateway.stdout.includes("Ctrl-C"));
  for (const command of gateway.stdout.match(/curl .*/g)) {
    const reply = JSON.parse(await outputOf(command, gateway));
    assert.ok(command.includes("/fail") ? reply.error.message : "result" in reply || "v" in reply, command);
  }
  assert.equal(gateway.descendants().length, 1);
});

const pagesIn = (folder) =>
  readdirSync(repositoryPath(folder), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `${folder}/${name}`);
const pages = [...pagesIn("docs"), ...pagesIn("config/examples")];

test("the README lists every page and example", () => {
  const readme = readPage("README.md");
  assert.deepEqual(
    pages.filter((page) => !readme.includes(`(${page})`)),
    [],
  );
});

test("every link in the manual leads to a file, and to a heading that is there", () => {
  const anchorsOf = (path) =>
    [...readPage(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [];
  for (const page of ["README.md", ...pages]) {
    const prose = readPage(page).replace(/```.*?```|`[^`\n]*`/gs, "");
    for (const [link, file, anchor] of prose.matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      if (!existsSync(repositoryPath(target)) || (anchor && !anchorsOf(target).includes(anchor)))
        broken.push(`${page}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});
