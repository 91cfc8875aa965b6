// What the gateway says of itself.

/**
 * @typedef {{ path: string, dialect: string, codec: string }} Endpoint
 *
 * @typedef {object} Route
 * @property {string} match
 * @property {string} upstream
 * @property {string} description
 * @property {string[]} [params]
 * @property {"server" | "client" | "bidi"} [stream]
 * @property {string | number} [streamParam]
 * @property {string | number} [callback]
 * @property {any} [schema]
 * @property {number} calls
 * @property {number} faults
 * @property {number} microseconds
 *
 * @typedef {object} Upstream
 * @property {string} name
 * @property {string} dialect
 * @property {boolean} perClient
 * @property {boolean} ready
 * @property {string} [trouble]
 * @property {number} instances
 * @property {number} instancesUp
 * @property {number} restarts
 *
 * @typedef {object} State
 * @property {boolean} auth
 * @property {boolean} [routesOnly] The reader is no admin, so the figures and the upstreams are blank.
 * @property {Endpoint[]} endpoints
 * @property {Route[]} routes
 * @property {Upstream[]} upstreams
 * @property {number} connections
 * @property {number} callsPending
 * @property {number} streamsOpen
 * @property {number} referencesHeld
 */

const PATIENCE_MS = 10_000;

/** @type {string | undefined} */
let tokenOfNoAdmin;

/** The listener's address, with any prefix that a proxy adds, and no slash at the end. */
export const BASE = new URL("..", import.meta.url).href.slice(0, -1);

/** @type {(token: string) => Record<string, string>} */
export const authorization = (token) => Object.fromEntries(token ? [["Authorization", `Bearer ${token}`]] : []);

/**
 * Throws if the gateway cannot be reached.
 * @type {(token: string, signal?: AbortSignal) => Promise<State | { refusal: string }>}
 */
export async function fetchState(token, signal) {
  const patience = AbortSignal.timeout(PATIENCE_MS);
  const options = { headers: authorization(token), signal: signal ? AbortSignal.any([signal, patience]) : patience };
  // The gateway counts each refusal, so a reader who is no admin does not ask again at every poll.
  const routesOnly = token === tokenOfNoAdmin;
  const response = await fetch(`${BASE}/console/${routesOnly ? "routes" : "state"}.json`, options);
  if (response.status === 403 && !routesOnly) {
    tokenOfNoAdmin = token;
    return fetchState(token, signal);
  }
  if (response.status === 401) return { refusal: await response.text() };
  if (!response.ok) throw new Error(`The state came with status ${response.status}.`);
  return routesOnly ? withoutFigures(await response.json()) : response.json();
}

/** @type {(listed: Pick<State, "auth" | "endpoints" | "routes">) => State} */
const withoutFigures = (listed) => ({
  ...listed,
  routesOnly: true,
  routes: listed.routes.map((route) => ({ ...route, upstream: "", calls: 0, faults: 0, microseconds: 0 })),
  upstreams: [],
  connections: 0,
  callsPending: 0,
  streamsOpen: 0,
  referencesHeld: 0,
});

/**
 * The first match wins, as in the gateway.
 * @param {Route[]} routes
 * @param {string} method
 */
export const routeFor = (routes, method) =>
  routes.find(({ match }) => (match.endsWith("*") ? method.startsWith(match.slice(0, -1)) : method === match));

/** @param {Route} [route] */
export const takesStream = (route) => route?.stream === "client" || route?.stream === "bidi";
/** @param {Route} [route] */
export const givesStream = (route) => route?.stream === "server" || route?.stream === "bidi";
