// Says in plain words why a call got no answer. A browser's own words name no cause, and differ between browsers.
import { fetchState } from "./state.js";

const MAY_HAVE_RUN = "The call may have run.";
const UNREACHABLE = "The gateway cannot be reached. Check that it is running.";

export const LOST = `The connection to the gateway was lost. ${MAY_HAVE_RUN}`;
export const UNREADABLE = "The answer is not in this dialect. The frames show it as it came.";

/** @type {Record<number, string>} */
const CLOSINGS = {
  1001: `The gateway closed the connection, as it does when it shuts down. ${MAY_HAVE_RUN}`,
  1006: LOST,
  1009: "The call is larger than the gateway's limits.message_size.",
};

/** @param {CloseEvent} event */
export const whyClosed = ({ code, reason }) =>
  (CLOSINGS[code] ?? `The gateway closed the connection with code ${code}.`) + (reason && ` It said: ${reason}`);

/**
 * A page is not told why a request or a handshake failed, so this asks the gateway.
 * @param {string} token
 * @param {string} ifReachable
 */
export async function whyFailed(token, ifReachable) {
  const state = await fetchState(token).catch(() => undefined);
  if (!state) return UNREACHABLE;
  return "refusal" in state ? `The gateway refused the token: ${state.refusal}` : ifReachable;
}

/** @param {Response} response @param {string} body */
export function whyRefused({ status, headers }, body) {
  const isPlain = headers.get("Content-Type")?.startsWith("text/plain") && body.trim();
  return `The call was refused with HTTP status ${status}${isPlain ? `: ${body.trim()}` : "."}`;
}
