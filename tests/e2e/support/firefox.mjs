import assert from "node:assert/strict";
import { test } from "node:test";
import { run } from "./browser.mjs";
import { SANITIZED } from "./gateway.mjs";

/**
 * Runs a file of browser tests in Firefox: those whose names match one of `patterns`. A test joins them once it has proved
 * steady there. Under a sanitizer, Firefox would show nothing of the gateway that Chromium does not.
 */
export async function inFirefox(load, patterns) {
  if (SANITIZED) return void test("in Firefox", { skip: "only Chromium runs under a sanitizer" });
  const unmatched = new Set(patterns);
  run.inFirefox = true;
  run.includes = (name) => {
    const matching = patterns.filter((pattern) => pattern.test(name));
    for (const pattern of matching) unmatched.delete(pattern);
    return matching.length > 0;
  };
  await load();
  assert.deepEqual([...unmatched], [], "these patterns match no test");
}
