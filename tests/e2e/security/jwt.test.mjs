// JSON Web Tokens, signed by the jose package.
import assert from "node:assert/strict";
import { createHmac, generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { UnsecuredJWT } from "jose";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";
import { bearer, JWT_SECRET, secondsFromNow, sign } from "../support/tokens.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const serveWith = (scope, jwt) =>
  serve(scope, {
    http: { auth: { jwt } },
    upstreams: { sample: { ...stdioWorker("kkrpc"), context: true }, streams: stdioWorker("kkrpc") },
    routes: [
      { match: "echo", upstream: "sample" },
      { match: "rare", upstream: "sample", rewrite: "echo", rate_limit: "1/1h" },
      { match: "silent", upstream: "streams", params: ["key"] },
    ],
  });
const call = (gateway, token, method = "echo") => gateway.post(`/rpc/${method}`, { params: {} }, bearer(token));

async function assertRefused(gateway, token, cause) {
  const { status, json } = await call(gateway, token);
  assert.deepEqual([status, json.error?.code], [401, -32016], token);
  assert.match(json.error.message, cause);
}

const VALID = { iss: "https://login.example", aud: "books" };
const gateway = await serveWith(thisFile, { secret: JWT_SECRET, issuer: VALID.iss, audience: VALID.aud });

test("the claims reach a worker that asks for context", async () => {
  const claims = { ...VALID, sub: "ñ語🚀", roles: ["reader"], exp: secondsFromNow(3600) };
  assert.deepEqual((await call(gateway, await sign(claims))).json.result._ctx.auth, claims);
});

test("tokens as identity providers issue them pass", async () => {
  for (const [claims, header] of [
    [{ aud: ["userinfo", "books"] }, { typ: "at+jwt", kid: "1" }],
    [{ exp: secondsFromNow(3600) + 0.5, nbf: secondsFromNow(-1) }, { typ: "JWT" }],
    [{ exp: 1e30 }],
  ])
    assert.equal((await call(gateway, await sign({ ...VALID, ...claims }, header))).status, 200);
});

test("each claim is checked, and the refusal names it", async () => {
  for (const [claims, cause] of [
    [{ exp: secondsFromNow(-1) }, /expired/],
    [{ exp: -1 }, /expired/],
    [{ exp: "never" }, /not a number/],
    [{ nbf: secondsFromNow(3600) }, /nbf/],
    [{ iss: "https://other.example" }, /issuer/],
    [{ iss: undefined }, /issuer/],
    [{ aud: ["book", "books2"] }, /audience/],
    [{ aud: undefined }, /audience/],
  ])
    await assertRefused(gateway, await sign({ ...VALID, ...claims }), cause);
});

test("only a listed algorithm with the right key passes", async () => {
  await assertRefused(gateway, await sign(VALID, { alg: "HS512" }), /algorithms/);
  await assertRefused(gateway, new UnsecuredJWT(VALID).encode(), /algorithms/);
  await assertRefused(gateway, await sign(VALID, { key: Buffer.from(`${JWT_SECRET}!`) }), /signature/);
  const [header, payload] = (await sign(VALID)).split(".");
  const [, , signature] = (await sign({ ...VALID, sub: "another" })).split(".");
  for (const wrong of [signature, ""]) await assertRefused(gateway, `${header}.${payload}.${wrong}`, /signature/);
});

test("malformed tokens are refused, even when signed", async () => {
  const signed = (...parts) => {
    const data = parts.map((part) => Buffer.from(part).toString("base64url")).join(".");
    return `${data}.${createHmac("sha256", JWT_SECRET).update(data).digest("base64url")}`;
  };
  const [header, claims] = ['{"alg":"HS256"}', JSON.stringify(VALID)];
  assert.equal((await call(gateway, signed(header, claims))).status, 200);
  for (const token of [
    ...["..", "a.b.c", "a.b", "a.b.c.d", "é.é.é"],
    ...["[]", "{", "", "[".repeat(5000)].flatMap((part) => [signed(part, claims), signed(header, part)]),
    signed('{"alg":1}', claims),
    signed('{"alg":"HS256","crit":["b64"]}', claims),
  ])
    await assertRefused(gateway, token, /^the token /);
});

for (const [alg, type, options] of [
  ["RS256", "rsa", { modulusLength: 2048 }],
  ["ES256", "ec", { namedCurve: "P-256" }],
  ["ES512", "ec", { namedCurve: "P-521" }],
]) {
  test(`${alg} is checked against a public key, which is no HMAC secret`, async (t) => {
    const [own, other] = [generateKeyPairSync(type, options), generateKeyPairSync(type, options)];
    const pem = own.publicKey.export({ type: "spki", format: "pem" });
    const file = join(scratchFolder(t), "key.pem");
    writeFileSync(file, pem);
    const keyed = await serveWith(t, { public_key: file, algorithms: [alg] });
    const token = await sign({}, { alg, key: own.privateKey });
    keyed.token = token;
    assert.equal((await call(keyed, token)).status, 200);
    await assertRefused(keyed, await sign({}, { alg, key: other.privateKey }), /signature/);
    await assertRefused(keyed, token.replace(/[^.]*$/, ""), /signature/);
    await assertRefused(keyed, await sign({}, { key: Buffer.from(pem) }), /algorithms/);
  });
}

test("leeway allows for clocks that differ", async (t) => {
  const lenient = await serveWith(t, { secret: JWT_SECRET, leeway: "10m" });
  assert.equal((await call(lenient, await sign({ exp: secondsFromNow(-60), nbf: secondsFromNow(60) }))).status, 200);
  await assertRefused(lenient, await sign({ exp: secondsFromNow(-601) }), /expired/);
});

test("a connection ends when its token does, and the token is refused from then on", async (t) => {
  const lasting = await gateway.wire(t, `/rpc?access_token=${await sign({ ...VALID, exp: 1e30 })}`);
  // On a loaded machine a token may run out before it is used.
  const { token, socket } = await eventually("a short-lived token gets in", async () => {
    const token = await sign({ ...VALID, exp: secondsFromNow(2) });
    return gateway.webSocket(t, `/rpc?access_token=${token}`).then(
      (socket) => ({ token, socket }),
      () => undefined,
    );
  });
  assert.equal((await inTime("the connection to close", once(socket, "close")))[0], 1008);
  await eventually("the token is refused", async () => (await call(gateway, token)).status === 401);
  assert.ok((await lasting.ask({ id: 1, method: "echo", params: {} })).result);
});

test("an event stream fails when its token expires", async () => {
  const { text } = await eventually("a short-lived token gets in", async () => {
    const headers = { ...bearer(await sign({ ...VALID, exp: secondsFromNow(2) })), Accept: "text/event-stream" };
    const response = await gateway.post("/rpc/silent", { params: { key: "expiring" } }, headers);
    return response.status === 200 && response;
  });
  assert.match(text, /event: error\ndata: .*-32016/);
});

test("a rate limit goes by the subject, not the token", async () => {
  const statuses = [];
  for (const claims of [{ sub: "ann", jti: "1" }, { sub: "ann", jti: "2" }, { sub: "bob" }])
    statuses.push((await call(gateway, await sign({ ...VALID, ...claims }), "rare")).status);
  assert.deepEqual(statuses, [200, 429, 200]);
});
