import { SignJWT } from "jose";

export const JWT_SECRET = "a secret that is long enough for even the widest of the three hashes";

export const bearer = (token) => ({ Authorization: `Bearer ${token}` });
export const secondsFromNow = (seconds) => Math.floor(Date.now() / 1000) + seconds;

export function sign(claims, { key = Buffer.from(JWT_SECRET), ...header } = {}) {
  return new SignJWT(claims).setProtectedHeader({ alg: "HS256", ...header }).sign(key);
}
