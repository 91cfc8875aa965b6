// Builds elements. Strings always become text nodes, so nothing from a config or a call is read as markup.

/** @type {(tag: string, attributes?: Record<string, string>, ...children: (Node | string)[]) => HTMLElement} */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
export const controlById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * Leaves the node alone if it says that already, which keeps a selection and spares screen readers.
 * @param {Node} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @typedef {"good" | "warn" | "bad" | "busy" | "plain"} Tone */

/** @param {HTMLElement} pill @param {Tone} tone @param {string} text */
export function setPill(pill, tone, text) {
  pill.dataset.tone = tone;
  setText(pill, text);
}

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });

/** @param {number} number */
export const compact = (number) => COMPACT.format(number);
/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${compact(count)} ${noun}${count === 1 ? "" : "s"}`;
/** @param {number} milliseconds */
export const duration = (milliseconds) =>
  milliseconds < 1000
    ? `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`
    : `${(milliseconds / 1000).toFixed(1)} s`;

/** @param {string} text */
export const tag = (text) => element("span", { class: "tag" }, text);
