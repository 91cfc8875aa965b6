// Seeded values near the edge of what JavaScript's constructors take.
import { domainToASCII } from "node:url";

export function oddValues(seed) {
  let state = seed;
  const below = (bound) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * bound);
  const pick = (choices) => choices[below(choices.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const words = (text) => text.split(" ");

  const SCHEMES = words("http:// http:// HTTPS:// ws:// file:// app:// app:// app: http: 1a:// blob:");
  const AUTHORITY = [..."ab01...-_:@[]%*|^\\/?#< ü", ...words(":80 :65536 0x 256 1.2.3.4 [::1] [1::2::3] %2F xn-- u:p@")];
  const url = () => pick(SCHEMES) + some(4, () => pick(AUTHORITY)).join("") + pick(["", "/", "/a b?c#d"]);

  const SCRIPTS = [0xe0, 0x100, 0x180, 0x200, 0x300, 0x390, 0x430, 0x4a0, 0x560, 0x5a0, 0x620, 0x680, 0x900, 0x980];
  SCRIPTS.push(0xa00, 0xa80, 0xb80, 0xc00, 0xc80, 0xd00, 0xd80, 0xe00, 0x1e00, 0x2700, 0x3040, 0xac00, 0x1f600);
  const LABEL_DIGITS = [..."abcdefghijklmnopqrstuvwxyz0123456789-"];
  /** A label as a URL parser writes it, and half of the time with one character changed. */
  function punycodeUrl() {
    const first = pick(SCRIPTS);
    const text = some(4, () => (below(5) ? String.fromCodePoint(first + below(0x80)) : pick([..."a1-"]))).join("");
    const label = [...(domainToASCII(text) || "xn--a")];
    if (below(2)) label[label.length - 1 - below(3)] = pick(LABEL_DIGITS);
    return `http://${pick(["", "", "a.", "1."])}${label.join("")}/`;
  }

  const SYNTAX = [..."abz09-^$.*+?|()()[][]{},/&é😀", ...words("(?: (?= (?<! (?<n> (?<m> (?i: [^ {2} {2,} {3,1} {,1}")];
  const ESCAPES = words("k k<n> 1 2 0 07 8 b B c cA c1 d w x4 x41 u12 u0041 ud83d ude00 u{41} u{110000} p{L} p{No_} - a /");
  const term = () => (below(4) ? pick(SYNTAX) : `\\${pick(ESCAPES)}`);
  const part = () => (below(4) ? term() : `[${term()}${pick(["-", ""])}${term()}]`);
  const regexp = () => `/${some(4, part).join("")}/${pick(["", "", "gi", "u", "u", "v", "uv", "gg", "x"])}`;

  const TEXTS = ["a", "a", "", " ", "a b", "é", "語", "a\nb", "\0", "\ud800", "__proto__", "set-cookie", 1, null];
  const header = () => (below(9) ? [pick(["a", pick(TEXTS)]), pick(TEXTS)] : some(3, () => "a"));
  const body = () => pick([null, null, "", "text", ["bytes", "AQ"], ["bytes", "AQ", "Int8Array"], 0, {}, ["undefined"]]);
  const OPTIONS = {
    method: ["GET", "head", "POST", "PUT", "TRACE", "a b", "constructor", "__proto__", 1],
    mode: ["cors", "no-cors", "navigate", "same-origin"],
    cache: ["only-if-cached", "reload", "x"],
    referrer: ["http://[", ""],
    signal: [1],
    window: [1],
    status: [101, 200, 204, 205, 304, 599, 600, 200.5, "200"],
    statusText: TEXTS,
    webSocket: [1],
  };
  function init() {
    const options = some(3, () => pick(Object.entries(OPTIONS))).map(([name, values]) => [name, pick(values)]);
    return { ...Object.fromEntries(options), headers: some(1, header) };
  }
  /** A Cap'n Web expression. */
  const fetchType = () =>
    pick([
      ["headers", some(2, header)],
      ["request", pick(["http://a/", "http://a/", url(), punycodeUrl()]), { ...init(), body: body() }],
      ["response", body(), init()],
    ]);

  return { url, punycodeUrl, regexp, fetchType };
}
