// The manual's links, in the checkout and in the installed package.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { CHECKOUT, installManual, pagesIn, readPage } from "./support/manual.mjs";

const PAGES = [...pagesIn("docs"), ...pagesIn("config/examples")];

const anchorsIn = (page) =>
  [...page.replace(/```.*?```/gs, "").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

function brokenLinks(root) {
  const broken = [];
  for (const page of ["README.md", ...PAGES]) {
    const prose = readPage(page, root).replace(/```.*?```|`[^`\n]*`/gs, "");
    for (const [link, file, anchor] of prose.matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      if (!existsSync(join(root, target)) || (anchor && !anchorsIn(readPage(target, root)).includes(anchor)))
        broken.push(`${page}: ${link}`);
    }
  }
  return broken;
}

test("the README lists every page and example", () => {
  const readme = readPage("README.md");
  assert.deepEqual(
    PAGES.filter((page) => !readme.includes(`(${page})`)),
    [],
  );
});

test("every link leads to a file, and to a heading that is there", () => {
  assert.deepEqual(brokenLinks(CHECKOUT), []);
});

test("so does every link in the installed manual", async (t) => {
  assert.deepEqual(brokenLinks(await installManual(t)), []);
});
