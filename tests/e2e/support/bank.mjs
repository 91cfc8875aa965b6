// A gateway in front of programs/bank.mjs, with one route for each kind of rule and a wildcard below them.
import { serve } from "./gateway.mjs";
import { program } from "./processes.mjs";
import { bearer, JWT_SECRET, sign } from "./tokens.mjs";

export const DRAWS_ALLOWED = 3;
export const FORGED = { _ctx: { auth: { role: "admin" } } };
export const headers = bearer(await sign({ sub: "ada", role: "reader" }));

const amount = { required: ["amount"], properties: { amount: { type: "integer", minimum: 1 } } };
const GUARDED = [
  { match: "pay", params: ["amount"], schema: amount },
  { match: "search", schema: { required: ["page"], properties: { page: { type: "integer" } } } },
  { match: "draw", ops: ["call", "get"], rate_limit: `${DRAWS_ALLOWED}/1h` },
  { match: "level", ops: ["get", "set"], schema: { type: "integer" } },
  { match: "items", ops: ["get"] },
  { match: "account.pin", ops: ["set"] },
  { match: "audit" },
];

export async function serveBank(scope, dialect, { context = false, routes } = {}) {
  routes ??= [...GUARDED, { match: "*", ops: ["call", "get", "set", "new"] }];
  const features = dialect === "kkrpc" ? ["refs"] : undefined;
  const gateway = await serve(scope, {
    http: { auth: { jwt: { secret: JWT_SECRET } } },
    upstreams: { bank: { dialect, command: program("bank.mjs", dialect), context, features } },
    routes: routes.map((route) => ({ upstream: "bank", ...route })),
  });
  const call = async (method, params) =>
    (await gateway.post("/jsonrpc", { jsonrpc: "2.0", id: 1, method, params }, headers)).json;
  return { gateway, call, audit: async () => JSON.parse((await call("audit")).result) };
}
