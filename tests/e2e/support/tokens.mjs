import { SignJWT } from "jose";

export const JWT_SECRET = "a secret that is long enough for even the widest of the three hashes";

export const bearer = (token) => ({ Authorization: `Bearer ${token}` });
export const secondsFromNow = (seconds) => Math.floor(Date.now() / 1000) + seconds;

export function sign(claims, { key = Buffer.from(JWT_SECRET), ...header } = {}) {
  return new SignJWT(claims).setProtectedHeader({ alg: "HS256", ...header }).sign(key);
}

/** A token that a listener with this `auth` lets in, where the config alone is enough to make one. */
export function tokenFor({ bearer: tokens, jwt } = {}) {
  if (!jwt?.secret) return tokens?.at(-1);
  return sign({ iss: jwt.issuer, aud: jwt.audience }, { key: Buffer.from(jwt.secret), alg: jwt.algorithms?.[0] ?? "HS256" });
}
