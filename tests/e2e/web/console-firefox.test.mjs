import { inFirefox } from "../support/firefox.mjs";

await inFirefox(
  () => import("./console.test.mjs"),
  [/^picking a route/, /^xRPC: results and faults/, /^kkrpc: streams/, /^over HTTP a stream comes as events/],
);
