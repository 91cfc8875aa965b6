// Nests a form's fields by their names, which are spelled as for qs, Rails and PHP.
import { formFields } from "./form-fields.js";
/** @import { FormField } from "./form-fields.js" */

/**
 * @typedef {{ kind: "member" | "index" | "append", key: string }} NameStep
 * @typedef {{ path: NameStep[], fields: FormField[] }} FieldGroup
 */

const FIELD_NAME = /^[^.[\]]+(\.[^.[\]]+|\[[^[\]]*\])*$/;
/** Indexes that skip more than this are ids, which an array would lose. qs draws the line there too. */
const MOST_SKIPPED_INDEXES = 20;

/** @type {(name: string) => NameStep[]} */
const stepsOf = (name) =>
  Array.from(name.matchAll(/\[([^[\]]*)\]|[^.[\]]+/g), ([text, inside]) => {
    if (inside === "") return { kind: "append", key: "" };
    return { kind: /^(0|[1-9]\d*)$/.test(inside ?? "") ? "index" : "member", key: inside ?? text };
  });

/** @param {NameStep} step */
const isAppend = ({ kind }) => kind === "append";

/**
 * Whether fields of one name stand for one value: radio buttons, or one control and a hidden input. The hidden input
 * speaks for a checkbox or radio button that is not checked, or for a control that is disabled.
 * @param {FormField[]} fields
 */
function isOneValue(fields) {
  const shown = fields.filter(({ type }) => type !== "hidden");
  if (fields.length === 1) return true;
  if (fields.length - shown.length > 1) return false;
  if (shown.every(({ type }) => type === "radio")) return true;
  return shown.length === 1 && fields.length === 2 && (shown[0].type === "checkbox" || Boolean(shown[0].disabled));
}

/**
 * Groups the fields that have one place in the params. In `items[][name]`, a name that comes again starts the next item.
 * @param {FormField[]} fields
 */
function groupFields(fields) {
  /** @type {Map<string, FieldGroup>} */
  const groups = new Map();
  /** @type {Map<string, number>} */
  const lastItems = new Map();
  for (const field of fields) {
    const path = stepsOf(field.name);
    path.slice(0, -1).forEach((step, depth) => {
      if (!isAppend(step)) return;
      const list = JSON.stringify(path.slice(0, depth));
      const last = lastItems.get(list) ?? 0;
      step.key = String(last);
      const earlier = path.slice(depth + 1).some(isAppend) ? undefined : groups.get(JSON.stringify(path));
      if (!earlier || isOneValue([...earlier.fields, field])) return;
      lastItems.set(list, last + 1);
      step.key = String(last + 1);
    });
    const place = JSON.stringify(path);
    const group = groups.get(place) ?? { path, fields: [] };
    group.fields.push(field);
    groups.set(place, group);
  }
  return groups.values();
}

/**
 * Undefined if the group is left out.
 * @param {FieldGroup} group
 */
function groupValue({ path, fields }) {
  const enabled = fields.filter(({ disabled }) => !disabled);
  if (enabled.length === 0) return undefined;
  const kind = path.at(-1)?.kind;
  const values = enabled.flatMap((field) => field.values);
  if (kind === "append" || !isOneValue(fields) || enabled.some(({ multiple }) => multiple)) return values;
  // Leaving it out would move the later numbers to other indexes.
  if (kind === "index" && enabled[0].type === "number") return values[0] ?? null;
  return enabled.find((field) => field.type !== "hidden" && field.values.length > 0)?.values[0] ?? values[0];
}

/** An object or array of the params. Its members are in a Map, where `__proto__` is a name like any other. */
class FormBranch {
  /** @type {Map<string, { name: string, kind: NameStep["kind"], value: unknown }>} */
  #members = new Map();

  /** @param {NameStep[]} path @param {string} name @param {unknown} value */
  add([{ kind, key }, ...rest], name, value) {
    const [first] = this.#members.values();
    const member = this.#members.get(key);
    const clash = (/** @type {string} */ other) => new TypeError(`${name} clashes with the control named ${other}`);
    if (first && (first.kind === "append") !== (kind === "append")) throw clash(first.name);
    if (member && (rest.length === 0 || !(member.value instanceof FormBranch))) throw clash(member.name);
    const child = member ? member.value : rest.length > 0 ? new FormBranch() : value;
    if (!member) this.#members.set(key, { name, kind, value: child });
    if (child instanceof FormBranch) child.add(rest, name, value);
  }

  /** @returns {any} */
  build() {
    const members = [...this.#members].map(([key, { kind, value }]) => ({
      key,
      kind,
      value: value instanceof FormBranch ? value.build() : value,
    }));
    const fitsArray = (/** @type {NameStep} */ { kind, key }) =>
      kind === "append" || (kind === "index" && Number(key) < members.length + MOST_SKIPPED_INDEXES);
    if (members.length > 0 && members.every(fitsArray))
      return members.sort((a, b) => Number(a.key) - Number(b.key)).map(({ value }) => value);
    return Object.fromEntries(members.map(({ key, value }) => [key, value]));
  }
}

/**
 * What a form would submit, as params. Numbers, checkboxes and files keep their type. `a.b`, `a[b]` and `a[0]` nest,
 * and a name that ends in `[]` or is shared by several controls gives an array.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} [submitter] The button whose name and value are added, as in `event.submitter`.
 * @returns {Record<string, unknown>}
 * @throws {TypeError} With the name of a control whose value would be lost or changed.
 */
export function formToParams(form, submitter) {
  const params = new FormBranch();
  for (const group of groupFields(formFields(form, submitter))) {
    const value = groupValue(group);
    if (value === undefined) continue;
    const { path, fields } = group;
    const malformed = fields.find((field) => !FIELD_NAME.test(field.name));
    if (malformed) throw new TypeError(`${malformed.name}: a name must be like a, a.b, a[b], a[0] or a[]`);
    const { name } = fields[0];
    if (name.startsWith("_"))
      throw new TypeError(`${name}: the gateway drops a param whose name starts with "_"; rename the control`);
    params.add(isAppend(path[path.length - 1]) ? path.slice(0, -1) : path, name, value);
  }
  return params.build();
}
