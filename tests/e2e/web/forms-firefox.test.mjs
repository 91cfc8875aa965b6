import { inFirefox } from "../support/firefox.mjs";

await inFirefox(() => import("./forms.test.mjs"), [/./]);
