// Whatever a test starts belongs to a scope: the test's own context `t`, or `thisFile`.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";

/** Ends after the file's last test. Start what it owns before declaring the first one. */
export const thisFile = { after };

const cleanupsOf = new WeakMap();

/** Cleanups run last to first, and all of them run even if one fails. */
export function defer(scope, cleanup) {
  if (!cleanupsOf.has(scope)) {
    const cleanups = [];
    cleanupsOf.set(scope, cleanups);
    scope.after(async () => {
      const failures = [];
      while (cleanups.length > 0) {
        try {
          await cleanups.pop()();
        } catch (failure) {
          failures.push(failure);
        }
      }
      if (failures.length > 0) throw failures[0];
    });
  }
  cleanupsOf.get(scope).push(cleanup);
}

export function scratchFolder(scope) {
  const folder = mkdtempSync(join(tmpdir(), "rpcgate-e2e-"));
  defer(scope, () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
