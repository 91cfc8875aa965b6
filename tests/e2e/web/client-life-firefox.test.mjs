import { inFirefox } from "../support/firefox.mjs";

await inFirefox(() => import("./client-life.test.mjs"), [/^a page that is left/]);
