// @ts-check
// Users and their tokens. The gateway checks each token, so nothing here reads one.
import { randomBytes, scryptSync, timingSafeEqual } from "node:crypto";
import { SignJWT } from "jose";
import { JSONRPCErrorException } from "json-rpc-2.0";

/** @typedef {{ name: string, password: string }} Credentials */

const { JWT_SECRET = "", ADMIN_PASSWORD } = process.env;

/** @type {Map<string, { role: string, salt: Buffer, hash: Buffer }>} */
export const users = new Map();

/**
 * @param {Credentials} credentials
 * @param {string} role
 */
function addUser({ name, password }, role) {
  const salt = randomBytes(16);
  users.set(name, { role, salt, hash: scryptSync(password, salt, 32) });
}

/** @param {Credentials} credentials */
export async function login({ name, password }) {
  const user = users.get(name);
  if (!user || !timingSafeEqual(user.hash, scryptSync(password, user.salt, 32)))
    throw new JSONRPCErrorException("wrong name or password", 401);
  const jwt = new SignJWT({ sub: name, role: user.role }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("8h");
  return { name, token: await jwt.sign(Buffer.from(JWT_SECRET)) };
}

/** @param {Credentials} credentials */
export function register(credentials) {
  if (users.has(credentials.name)) throw new JSONRPCErrorException("that name is taken", 409);
  addUser(credentials, "member");
  return login(credentials);
}

if (ADMIN_PASSWORD) addUser({ name: "admin", password: ADMIN_PASSWORD }, "admin");
