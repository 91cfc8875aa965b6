// An issuer of JWTs, whose keys and tokens are made by the jose package.
import { createServer } from "node:http";
import { exportJWK, generateKeyPair } from "jose";
import { listen } from "./http.mjs";
import { sign } from "./tokens.mjs";

/** A key pair, with its JWK and a token that it has signed. */
export async function signingKey(kid, alg = "ES256") {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const signWith = (header) => sign({ sub: "ada", aud: "books" }, { alg, kid, key: privateKey, ...header });
  return { publicKey, jwk: { ...(await exportJWK(publicKey)), kid }, token: await signWith(), signWith };
}

/** Serves `keys` as a JWK set, unless a test has set `answer`. */
export async function issuer(scope, keys, headers = {}) {
  const self = {
    keys,
    fetches: 0,
    document: () => JSON.stringify({ keys: self.keys.map(({ jwk }) => jwk) }),
    answer: undefined,
  };
  const server = createServer((request, response) => {
    self.fetches++;
    if (request.method !== "GET") response.writeHead(405).end();
    else if (self.answer) self.answer(response, request);
    else response.writeHead(200, headers).end(self.document());
  });
  self.url = `http://127.0.0.1:${(await listen(scope, server)).port}/keys`;
  return self;
}
