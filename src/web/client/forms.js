/**
 * What one control adds to the params; undefined for nothing.
 * @param {HTMLInputElement | HTMLSelectElement} control
 */
function valueOf(control) {
  if ("options" in control)
    return control.multiple ? Array.from(control.selectedOptions, ({ value }) => value) : control.value;
  const { type, value, checked } = control;
  if (type === "checkbox" && !control.hasAttribute("value")) return checked;
  if (type === "checkbox" || type === "radio") return checked ? value : undefined;
  if (type === "number" || type === "range") return value === "" ? undefined : Number(value);
  if (type === "file" && value !== "") throw new TypeError(`${control.name}: read the file, and add it to the params`);
  return ["file", "submit", "button", "reset", "image"].includes(type) ? undefined : value;
}

/**
 * A form's controls as params. Numbers and checkboxes keep their type, `a.b` nests, and a name that ends in `[]`
 * or is shared by several controls gives an array.
 * @param {HTMLFormElement} form
 */
export function formToParams(form) {
  // A control named "elements" would hide form.elements.
  const all = /** @type {HTMLInputElement[]} */ ([...Reflect.get(HTMLFormElement.prototype, "elements", form)]);
  const controls = all.filter((each) => each.name && each.matches(":is(input, select, textarea):enabled"));
  /** @type {Record<string, unknown>} */
  const params = {};
  for (const name of new Set(controls.map((each) => each.name))) {
    const group = controls.filter((each) => each.name === name);
    const values = group.map(valueOf).filter((each) => each !== undefined);
    const isList = name.endsWith("[]") || (group.length > 1 && group[0].type !== "radio");
    const value = isList ? values.flat() : values[0];
    if (value === undefined) continue;
    const path = name.replace(/\[\]$/, "").split(".");
    path.reduce((/** @type {any} */ parent, key, index) => {
      const isLast = index === path.length - 1;
      if (Object.hasOwn(parent, key) && (isLast || typeof parent[key] !== "object"))
        throw new TypeError(`${name} clashes with another control's name`);
      // Defined, not assigned, so that a name such as __proto__ is a member like any other.
      const member = { value: isLast ? value : {}, enumerable: true, writable: true, configurable: true };
      return (Object.hasOwn(parent, key) ? parent : Object.defineProperty(parent, key, member))[key];
    }, params);
  }
  return params;
}
