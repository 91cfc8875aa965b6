import { inFirefox } from "../support/firefox.mjs";

await inFirefox(
  () => import("./client.test.mjs"),
  [/a stream is never taken/, /a failed stream/, /leaving the loop/, /a call with a callback/, /an async iterable/],
);
