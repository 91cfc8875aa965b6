// The manual's pages, in the checkout and as they are installed.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { repositoryPath, run } from "../../support/processes.mjs";
import { scratchFolder } from "../../support/scope.mjs";

export const CHECKOUT = repositoryPath(".");

export const readPage = (path, root = CHECKOUT) => readFileSync(join(root, path), "utf8");

/** The paths of the pages below a folder, from the root. */
export const pagesIn = (folder, root = CHECKOUT) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith(".md") && !name.includes("node_modules"))
    .map((name) => `${folder}/${name}`);

/** Runs the script that `cmake --install` and the package use, and returns the manual's folder. */
export async function installManual(scope) {
  const prefix = scratchFolder(scope);
  const script = repositoryPath("packaging/install_manual.cmake");
  const { status, stderr } = await run(["cmake", `-DCMAKE_INSTALL_PREFIX=${prefix}`, "-DDOCDIR=doc", "-P", script]);
  assert.equal(status, 0, stderr);
  return join(prefix, "doc");
}

/** A page's code blocks. `file` is the name that the sentence before a block says to save it as. */
export const blocksIn = (page) =>
  [...page.matchAll(/(?:Save \w+ as\s`(\S+)`:\n\n)?```(\w+)\n(.*?)```/gs)].map(([, file, language, text]) => ({
    file,
    language,
    text,
  }));

/** The `$ command` lines of a block, and the output shown under each. */
export const transcriptsIn = (text) =>
  [...text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, command, output]) => ({ command, output: output.trim() }));
