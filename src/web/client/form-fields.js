// Reads a form. FormData says what is submitted, and the controls add the types and what was left empty.

/**
 * @typedef {object} FormField
 * @property {string} name
 * @property {string} type The control's, or `entry` for what only FormData knows of.
 * @property {unknown[]} values
 * @property {boolean} [disabled]
 * @property {boolean} [multiple]
 *
 * @typedef {HTMLInputElement | HTMLSelectElement} FormControl
 */

const BUTTON_TYPES = ["submit", "button", "reset", "image"];

/**
 * The same text for every spelling of one magnitude.
 * @param {string} text
 */
function canonicalDecimal(text) {
  const [, whole = "", fraction = "", exponent = "0"] = /^-?(\d*)\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "");
  return digits && `${digits.replace(/0+$/, "")}e${digits.length - fraction.length + Number(exponent)}`;
}

/** @param {FormControl} control */
function exactNumber({ name, value }) {
  const number = Number(value);
  if (canonicalDecimal(String(number)) === canonicalDecimal(value)) return number;
  throw new TypeError(`${name}: ${value} would be rounded to ${number}; a text input keeps every digit`);
}

/**
 * What an enabled control puts in a FormData.
 * @param {FormControl} control
 * @returns {FormDataEntryValue[]}
 */
function submittedBy(control) {
  if ("options" in control)
    return [...control.selectedOptions].filter((option) => !option.matches(":disabled")).map(({ value }) => value);
  if (control.type === "file") return [...(control.files ?? [])];
  return ["checkbox", "radio"].includes(control.type) && !control.checked ? [] : [control.value];
}

/** @type {(control: FormControl, submitted: FormDataEntryValue[]) => unknown[]} */
function typedValues(control, submitted) {
  const { name, type, value, validity } = control;
  // The browser gives an empty value for what it cannot read.
  if (validity.badInput) throw new TypeError(`${name}: what was typed is not a valid ${type}`);
  if (type === "checkbox" && !control.hasAttribute("value")) return [submitted.length > 0];
  if (type === "number" || type === "range") return value === "" ? [] : [exactNumber(control)];
  return submitted;
}

/**
 * FormData may hold a copy of a file.
 * @type {(a: FormDataEntryValue, b: FormDataEntryValue) => boolean}
 */
const isSameEntry = (a, b) => (typeof a === "string" || typeof b === "string" ? a === b : a.name === b.name);

/** @type {(entry: [string, FormDataEntryValue]) => FormField} */
const entryField = ([name, value]) => ({ name, type: "entry", values: [value] });

/**
 * A form's fields, in order. Custom elements, the submitter and `formdata` listeners show only as entries of FormData.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} [submitter]
 */
export function formFields(form, submitter) {
  /** @type {[string, FormDataEntryValue][]} */
  const entries = [];
  // In `forms.map(formToParams)`, the second argument is an index.
  new FormData(form, (typeof submitter === "object" && submitter) || undefined).forEach((value, name) => {
    // A file input with no file submits an empty one without a name.
    if (typeof value === "string" || value.name || value.size) entries.push([name, value]);
  });
  /** @type {FormField[]} */
  const fields = [];
  /** Takes an entry out, after those before it. @type {(name: string, value: FormDataEntryValue) => boolean} */
  const claim = (name, value) => {
    const index = entries.findIndex((entry) => entry[0] === name && isSameEntry(entry[1], value));
    const taken = entries.splice(0, index + 1);
    fields.push(...taken.slice(0, -1).map(entryField));
    return index >= 0;
  };
  // A control named "elements" would hide form.elements.
  for (const control of /** @type {FormControl[]} */ ([...Reflect.get(HTMLFormElement.prototype, "elements", form)])) {
    const { name, type, multiple } = control;
    if (!name || !control.matches("input, select, textarea") || BUTTON_TYPES.includes(type)) continue;
    const disabled = control.matches(":disabled");
    const submitted = disabled ? [] : submittedBy(control);
    const kept = submitted.filter((value) => claim(name, value));
    // The usual dirname="comment.dir" has no place in the params, since `comment` is a string.
    const direction = control.getAttribute("dirname");
    if (direction?.startsWith(`${name}.`) && entries[0]?.[0] === direction) entries.shift();
    // A `formdata` listener has removed or replaced it.
    if (submitted.length > 0 && kept.length === 0) continue;
    const values = disabled ? [] : typedValues(control, kept);
    fields.push({ name, type, disabled, multiple: multiple && type !== "email", values });
  }
  return [...fields, ...entries.map(entryField)];
}
