import { stdioWorker, withFeatures } from "./ends.mjs";
import { serve } from "./gateway.mjs";
import { JWT_SECRET } from "./tokens.mjs";

/**
 * A gateway with the auth cookie `session`. `login` echoes its `value`, `whoami` gives the caller's context, and only
 * `count` needs a token. Further routes with `cookie_from` are public.
 */
export function serveSignIn(scope, { http, upstreams, routes = [], ...rest } = {}) {
  return serve(scope, {
    ...rest,
    http: { auth: { cookie: "session", jwt: { secret: JWT_SECRET } }, ...http },
    upstreams: { w: withFeatures(stdioWorker("kkrpc")), told: { ...stdioWorker("kkrpc"), context: true }, ...upstreams },
    routes: [
      { match: "login", upstream: "w", rewrite: "echo", params: ["value"], cookie_from: "token" },
      { match: "whoami", upstream: "told", rewrite: "echo", access: "public" },
      { match: "count", upstream: "w", params: ["length"], stream: "server" },
      ...routes,
    ].map((route) => (route.cookie_from ? { ...route, access: "public" } : route)),
  });
}
