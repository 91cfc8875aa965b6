// JSON that keeps number text, such as 1.10 or 2**64, as the gateway does.
import { element } from "./dom.js";

/** @type {JSON & { rawJSON?: (text: string) => object, isRawJSON?: (value: unknown) => boolean }} */
const { rawJSON, isRawJSON } = JSON;

/** @type {(key: string, value: unknown, context?: { source: string }) => unknown} */
const keepNumberText = (_key, value, context) =>
  typeof value === "number" && rawJSON && context && String(value) !== context.source ? rawJSON(context.source) : value;

/** @param {string} text */
export const parse = (text) => JSON.parse(text, keepNumberText);

/** @type {(value: unknown) => value is Record<string, any>} */
export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !isRawJSON?.(value);

/** @type {(object: Record<string, any>, convert: (value: any) => any) => Record<string, any>} */
export const mapMembers = (object, convert) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, convert(value)]));

const LINE_WIDTH = 44;

/**
 * Indented, but on one line where that fits.
 * @type {(value: unknown, indent?: string, label?: string) => string}
 */
export function pretty(value, indent = "", label = "") {
  const isArray = Array.isArray(value);
  if (!isArray && !isObject(value)) return label + (JSON.stringify(value) ?? "undefined");
  const inner = `${indent}  `;
  const parts = Object.entries(value).map(([name, each]) =>
    pretty(each, inner, isArray ? "" : `${JSON.stringify(name)}: `),
  );
  const [open, close] = isArray ? "[]" : "{}";
  const line = label + open + parts.join(", ") + close;
  if (parts.length === 0 || indent.length + line.length <= LINE_WIDTH) return line;
  return `${label}${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

const SHOWN_CHARACTERS = 20_000;
const TOKEN = /("(?:[^"\\]|\\.)*"(?:\s*:)?|-?\d[\d.eE+-]*|\b(?:true|false|null|undefined)\b)/;

/**
 * JSON text in colour, up to where that would slow the page down. A button shows the rest, without colour.
 * @param {string} text
 */
export function highlight(text) {
  const nodes = text
    .slice(0, SHOWN_CHARACTERS)
    .split(TOKEN)
    .flatMap((part, index) => {
      // Lines may break between tokens.
      if (index % 2 === 0) return [part, element("wbr")];
      if (part.endsWith(":")) return [part];
      const kind = part.startsWith('"') ? "string" : /^[a-z]/.test(part) ? "word" : "number";
      return [element("span", { class: `json-${kind}` }, part)];
    });
  const cut = text.length - SHOWN_CHARACTERS;
  if (cut <= 0) return nodes;
  const more = element("button", { type: "button", class: "small" }, `Show ${cut} more characters`);
  more.onclick = () => {
    more.closest("ol")?.focus({ preventScroll: true });
    more.replaceWith(text.slice(SHOWN_CHARACTERS));
  };
  return [...nodes, more];
}
