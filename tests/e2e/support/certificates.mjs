import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "./processes.mjs";
import { scratchFolder } from "./scope.mjs";

/**
 * Makes a key and a certificate for `names`, signed by `issuer`; without one, an authority.
 * `files` has their paths, as a config wants them, and `cert` and `key` their text, as Node does.
 */
export async function certificate(scope, commonName, { issuer, names } = {}) {
  const folder = scratchFolder(scope);
  const files = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  const { status, stderr } = await run([
    ..."openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" "),
    ...["-subj", `/CN=${commonName}`, "-keyout", files.key, "-out", files.cert],
    ...(issuer ? ["-CA", issuer.files.cert, "-CAkey", issuer.files.key, "-addext", "basicConstraints=CA:FALSE"] : []),
    ...(names ? ["-addext", `subjectAltName=${names}`] : []),
  ]);
  assert.equal(status, 0, stderr);
  return { files, cert: readFileSync(files.cert), key: readFileSync(files.key) };
}
