// A first value for a string that has a format, a pattern or a least length.

/** @type {Record<string, string>} */
const FORMATS = {
  "date-time": "1970-01-01T00:00:00Z",
  date: "1970-01-01",
  time: "00:00:00Z",
  duration: "P1D",
  email: "name@example.com",
  hostname: "example.com",
  ipv4: "192.0.2.1",
  ipv6: "2001:db8::1",
  uri: "https://example.com/",
  url: "https://example.com/",
  uuid: "00000000-0000-4000-8000-000000000000",
};

const LONGEST = 1000;
const CHARACTERS = [..."a0A", ...Array.from({ length: 95 }, (_, index) => String.fromCharCode(32 + index))];
const PIECE = /(\((?:\?(?:<?[=!]|:|<\w+>))?|\[(?:\\.|[^\]\\])*\]|\\[pP]\{.*?\}|\\.|.)(?:([*+?])|\{(\d+),?\d*\})?\??/gs;

/** @param {string} atom One character, class or escape of a pattern. */
function characterFor(atom) {
  if (/^([$^]|\\[bB])$/.test(atom)) return "";
  try {
    const pattern = new RegExp(`^${atom}$`, /\\p\{/i.test(atom) ? "u" : "");
    return CHARACTERS.find((each) => pattern.test(each)) ?? atom;
  } catch {
    // The gateway reads some patterns that a browser does not, and the form must still be filled in.
    return CHARACTERS[0];
  }
}

/**
 * Takes the first of each choice, and ignores lookarounds.
 * @param {string} pattern
 * @param {number} extra How many more times the first open repetition is taken.
 */
function textFor(pattern, extra) {
  const groups = [{ text: "", isDone: false }];
  for (const [piece, atom, sign, least] of pattern.matchAll(PIECE)) {
    if (atom.startsWith("(")) {
      groups.push({ text: "", isDone: /[=!]$/.test(atom) });
      continue;
    }
    const text = atom === ")" ? (groups.pop()?.text ?? "") : atom === "|" ? "" : characterFor(atom);
    const group = groups[groups.length - 1];
    group.isDone ||= atom === "|";
    if (group.isDone) continue;
    let times = Number(least ?? (sign === "*" || sign === "?" ? 0 : 1));
    if (/[*+,]/.test(piece.slice(atom.length))) [times, extra] = [times + extra, 0];
    group.text = (group.text + text.repeat(Math.min(times, LONGEST))).slice(0, LONGEST);
  }
  return groups[0].text;
}

/** @param {{ format?: string, pattern?: string, minLength?: number }} schema */
export function sampleText({ format = "", pattern, minLength = 0 }) {
  if (Object.hasOwn(FORMATS, format)) return FORMATS[format];
  const length = Math.min(minLength, LONGEST);
  const text = pattern ? textFor(pattern, Math.max(length - textFor(pattern, 0).length, 0)) : "";
  return text.padEnd(length, "a");
}
