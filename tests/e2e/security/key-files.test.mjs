// The forms of a public_key file, and what `check` says of a listener's keys.
import assert from "node:assert/strict";
import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { certificate } from "../support/certificates.mjs";
import { BINARY, serve } from "../support/gateway.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { issuer, signingKey } from "../support/issuer.mjs";
import { run } from "../support/processes.mjs";
import { scratchFolder } from "../support/scope.mjs";
import { bearer, JWT_SECRET, sign } from "../support/tokens.mjs";

const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const edwards = generateKeyPairSync("ed25519");
const pem = ({ publicKey }, type = "spki") => publicKey.export({ type, format: "pem" });
const configWith = (jwt) => ({
  http: { auth: { bearer: ["operator"], jwt } },
  upstreams: { sample: stdioWorker("kkrpc") },
  routes: [{ match: "echo", upstream: "sample" }],
});

function fileOf(scope, text) {
  const file = join(scratchFolder(scope), "file");
  writeFileSync(file, text);
  return file;
}

async function statuses(scope, text, algorithms, tokens) {
  const gateway = await serve(scope, configWith({ public_key: fileOf(scope, text), algorithms }));
  const statusOf = async (token) => (await gateway.post("/rpc/echo", { params: {} }, bearer(await token))).status;
  return Promise.all(tokens.map(statusOf));
}

function check(scope, jwt) {
  const { http, ...rest } = configWith(jwt);
  const config = { listeners: [{ url: "http://127.0.0.1:0", ...http }], ...rest };
  return run([BINARY, "check", "-c", fileOf(scope, JSON.stringify(config))]);
}

test("one file holds PKCS#1, a certificate and SPKI, of three families", async (t) => {
  const { cert, key } = await certificate(t, "issuer");
  const text = `# old\n${pem(rsa, "pkcs1")}${cert}${pem(edwards).replaceAll("\n", "\r\n")}`;
  const tokens = [
    sign({}, { alg: "RS256", key: rsa.privateKey, kid: "any" }),
    sign({}, { alg: "PS256", key: rsa.privateKey }),
    sign({}, { alg: "ES256", key: createPrivateKey(key) }),
    sign({}, { alg: "EdDSA", key: edwards.privateKey }),
    sign({}, { alg: "EdDSA", key: generateKeyPairSync("ed25519").privateKey }),
    sign({}, { alg: "PS384", key: rsa.privateKey }),
    sign({}, { alg: "HS256", key: Buffer.from(text) }),
  ];
  const found = await statuses(t, text, ["RS256", "PS256", "ES256", "EdDSA"], tokens);
  assert.deepEqual(found, [200, 200, 200, 200, 401, 401, 401]);
});

test("a file holds a JWK set, whose keys go by kid", async (t) => {
  const [one, two] = [await signingKey("1"), await signingKey("2")];
  const tokens = [one.token, two.token, two.signWith({ kid: "1" }), two.signWith({ kid: "3" })];
  assert.deepEqual(await statuses(t, JSON.stringify({ keys: [one.jwk, two.jwk] }), ["ES256"], tokens), [200, 200, 401, 401]);
});

test("check warns of keys that are weak or can verify nothing, and fetches nothing", async (t) => {
  const source = await issuer(t, []);
  const keyed = (text, alg) => ({ public_key: fileOf(t, text), algorithms: [alg] });
  const remote = { jwks_url: source.url, algorithms: ["RS256", "EdDSA"], audience: "books" };
  for (const [jwt, warning] of [
    [{ secret: JWT_SECRET }],
    [keyed(pem(rsa), "PS256")],
    [remote],
    [{ secret: "hunter2" }, /secret is weak.* 32 /],
    [{ secret: "x".repeat(40), algorithms: ["HS512"] }, /secret is weak.* 64 /],
    [keyed(pem(rsa) + pem(edwards), "RS256"), /key 2 .*can verify nothing/],
    [keyed(pem(generateKeyPairSync("ec", { namedCurve: "P-384" })), "ES256"), /key 1 .*can verify nothing/],
    [keyed("-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----\n", "RS256"), /broken/],
    [keyed(pem(generateKeyPairSync("rsa", { modulusLength: 1024 })), "RS256"), /key 1 is weak/],
    [{ ...remote, audience: undefined }, /no "audience"/],
    [{ ...remote, jwks_url: "http://login.example/keys" }, /plain HTTP/],
  ]) {
    const { status, stdout, stderr } = await check(t, jwt);
    assert.equal(status, 0, stderr);
    assert.doesNotMatch(stdout + stderr, warning ? /hunter2/ : /warning/);
    if (warning) assert.match(stdout + stderr, warning);
  }
  assert.equal(source.fetches, 0);
});

test("check refuses keys that cannot be meant", async (t) => {
  const url = "http://127.0.0.1:1/keys";
  const privateKey = rsa.privateKey.export({ type: "pkcs8", format: "pem" });
  for (const [jwt, error] of [
    [{ jwks_url: url }, /needs its "algorithms"/],
    [{ jwks_url: url, algorithms: ["RS256", "HS256"] }, /needs "secret"/],
    [{ jwks_url: url, secret: JWT_SECRET }, /cannot be given together/],
    [{ jwks_url: "tcp://127.0.0.1:1", algorithms: ["RS256"] }, /needs a URL/],
    [{ public_key: fileOf(t, privateKey), algorithms: ["RS256"] }, /holds no PUBLIC KEY/],
    [{ public_key: fileOf(t, pem(rsa)), algorithms: ["RS256", "ES256"] }, /another kind of key/],
  ]) {
    const { status, stderr } = await check(t, jwt);
    assert.notEqual(status, 0);
    assert.match(stderr, error);
  }
});
