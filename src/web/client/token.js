/**
 * What a JWT says, without the claims that differ in each copy. Undefined for any other token.
 * @param {string} token
 */
function lastingClaims(token) {
  try {
    const claims = JSON.parse(atob(token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
    return JSON.stringify({ ...claims, exp: 0, iat: 0, nbf: 0, jti: 0 });
  } catch {
    return undefined;
  }
}

/**
 * Whether a token is only a fresh copy of the former, for the same user with the same rights.
 * @param {string} former
 * @param {string} token
 */
export function isRenewal(former, token) {
  const claims = lastingClaims(token);
  return claims !== undefined && claims === lastingClaims(former);
}
