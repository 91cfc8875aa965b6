// Follows an example's README, in a copy of its installed folder.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { thisFile } from "../../support/scope.mjs";
import { installManual, readPage } from "./manual.mjs";
import { Reader } from "./reader.mjs";

const manual = await installManual(thisFile);

export async function runExample(t, name, env) {
  const reader = new Reader(t, env);
  cpSync(join(manual, "config/examples", name), reader.folder, { recursive: true });
  const tested = JSON.parse(readPage("package.json")).devDependencies;
  for (const [dependency, version] of Object.entries(JSON.parse(reader.read("package.json")).dependencies))
    assert.equal(version, tested[dependency], `the example names a version of ${dependency} that is not tested`);
  // The test starts aria2 itself, on a free port.
  await reader.follow(reader.read("README.md").replace(/^aria2c .*\n/m, ""));
  return { reader, gateway: reader.gateways[0] };
}
