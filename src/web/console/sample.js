// A first value for a JSON Schema or a JSON Type Definition, made so that the schema accepts it.
import { isObject } from "./json.js";
import { sampleText } from "./sample-text.js";

/**
 * @typedef {object} Place
 * @property {any} root
 * @property {unknown[]} trail The definitions that references have led into.
 * @property {number} visits How often one definition may be on the trail.
 * @property {number} depth
 */

/** Deeper optional members are left out, or a web of definitions would fill pages. */
const OPTIONAL_DEPTH = 2;
const MOST_ITEMS = 100;
/** With one of these, filling in an optional member may be what breaks the schema. */
const TIES = ["maxProperties", "not", "if", "dependencies", "dependentRequired", "dependentSchemas"];

/** @type {(node: any, fits: (node: any) => boolean) => any} */
function search(node, fits) {
  if (typeof node !== "object" || node === null) return undefined;
  if (fits(node)) return node;
  for (const each of Object.values(node)) {
    const found = search(each, fits);
    if (found) return found;
  }
}

/** @type {(reference: string, root: any) => any} */
function resolve(reference, root) {
  const [id, fragment = ""] = reference.split("#");
  const isNamed = (/** @type {any} */ node) => `/${node.$id ?? node.id}`.replace(/#$/, "").endsWith(`/${id}`);
  const base = id ? search(root, isNamed) : root;
  if (fragment && !fragment.startsWith("/"))
    return search(base, (node) => node.$anchor === fragment || (node.$id ?? node.id) === `#${fragment}`);
  const steps = decodeURIComponent(fragment).split("/").slice(1);
  return steps.reduce((node, step) => node?.[step.replaceAll("~1", "/").replaceAll("~0", "~")], base);
}

/** @type {(first: any, second: any) => any} */
function merge(first, second) {
  const merged = { ...first, ...second };
  if (first.required && second?.required) merged.required = [first.required, second.required].flat();
  if (!first.properties || !second?.properties) return merged;
  merged.properties = { ...first.properties };
  for (const [name, each] of Object.entries(second.properties))
    merged.properties[name] = Object.hasOwn(first.properties, name) ? { allOf: [first.properties[name], each] } : each;
  return merged;
}

/** @type {(schema: any, isWhole: boolean) => number} */
function sampleNumber({ minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below, multipleOf }, isWhole) {
  // In draft 4 the exclusive keywords are flags on the inclusive ones.
  const [low, high] = [above === true ? minimum : above, below === true ? maximum : below].map((bound) =>
    typeof bound === "number" ? bound : undefined,
  );
  const from = Math.max(minimum ?? -Infinity, low ?? -Infinity);
  const to = Math.min(maximum ?? Infinity, high ?? Infinity);
  const step = multipleOf ?? 1;
  const nearest = Math.round(Math.min(Math.max(0, from), to) / step);
  const candidates = [0, 1, -1].map((offset) => Number(((nearest + offset) * step).toPrecision(15)));
  const fits = (/** @type {number} */ value) =>
    value >= from && value <= to && value !== low && value !== high && (!isWhole || Number.isInteger(value));
  return candidates.find(fits) ?? (Number.isFinite(from + to) ? (from + to) / 2 : nearest);
}

/** @type {(schema: any, place: Place) => unknown[] | undefined} */
function sampleArray(schema, place) {
  const tuple = schema.prefixItems ?? (Array.isArray(schema.items) ? schema.items : []);
  const rest = schema.contains ?? (Array.isArray(schema.items) ? schema.additionalItems : schema.items) ?? {};
  const length = Math.max(tuple.length, schema.minItems ?? 0, schema.contains ? (schema.minContains ?? 1) : 0);
  const items = Array.from({ length: Math.min(length, MOST_ITEMS) }, (_, index) => {
    const item = sampleAt(tuple[index] ?? rest, { ...place, depth: place.depth + 1 });
    if (!schema.uniqueItems || index === 0 || index < tuple.length) return item;
    if (rest.enum) return rest.enum[index];
    return typeof item === "number" ? item + index * (rest.multipleOf ?? 1) : `${item}${index}`;
  });
  return items.includes(undefined) ? undefined : items;
}

/** @type {(schema: any, place: Place) => object | undefined} */
function sampleObject(schema, place) {
  const members = { ...schema.properties, ...schema.optionalProperties };
  // A type definition has neither `type` nor `required` here, and needs all its `properties`.
  const required = schema.required ?? (schema.type ? [] : Object.keys(schema.properties ?? {}));
  const isSparing = place.depth > OPTIONAL_DEPTH || TIES.some((keyword) => schema[keyword]);
  const entries = [...new Set([...(isSparing ? [] : Object.keys(members)), ...required])].map((name) => [
    name,
    sampleAt(members[name] ?? schema.additionalProperties ?? {}, { ...place, depth: place.depth + 1 }),
  ]);
  if (entries.some(([name, value]) => value === undefined && required.includes(name))) return undefined;
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** @type {(schema: any, place: Place) => unknown} */
function sampleOfType(schema, place) {
  const has = (/** @type {string[]} */ ...keywords) => keywords.some((keyword) => keyword in schema);
  const type = String([schema.type].flat().find((each) => each !== "null") ?? schema.type ?? "");
  const is = (/** @type {string} */ name, /** @type {string[]} */ ...hints) => (type ? type === name : has(...hints));
  if (is("object", "properties", "optionalProperties", "required", "values")) return sampleObject(schema, place);
  if (is("array", "items", "prefixItems", "elements", "minItems", "contains")) return sampleArray(schema, place);
  if (is("string", "pattern", "format", "minLength")) return sampleText(schema);
  if (type === "timestamp") return sampleText({ format: "date-time" });
  if (/int|float/.test(type) || is("number", "minimum", "maximum")) return sampleNumber(schema, type === "integer");
  return type === "boolean" ? false : null;
}

/**
 * Gives undefined where it finds no value, as in a reference to itself.
 * @type {(schema: any, place: Place) => unknown}
 */
function sampleAt(schema, place) {
  if (!isObject(schema)) return schema === true ? null : undefined;
  if ("const" in schema) return schema.const;
  const given = schema.default ?? schema.examples?.[0] ?? schema.enum?.[0];
  if (given !== undefined) return given;
  const value = sampleOfParts(schema, place);
  return value === undefined && (schema.nullable || [schema.type].flat().includes("null")) ? null : value;
}

/** @type {(schema: any, place: Place) => unknown} */
function sampleOfParts(schema, place) {
  const { $ref, ref, allOf, anyOf, oneOf, mapping, ...own } = schema;
  if (typeof ($ref ?? ref) === "string") {
    const target = $ref === undefined ? place.root.definitions?.[ref] : resolve($ref, place.root);
    if (!target || place.trail.filter((each) => each === target).length >= place.visits) return undefined;
    const trail = [...place.trail, target];
    return sampleAt({ ...own, anyOf, oneOf, allOf: [target, ...(allOf ?? [])] }, { ...place, trail });
  }
  if (allOf?.length > 0) {
    const [first, ...others] = allOf;
    return sampleAt({ anyOf, oneOf, ...merge(own, first), allOf: [...(first.allOf ?? []), ...others] }, place);
  }
  if (mapping) {
    const [tag, variant] = Object.entries(mapping)[0] ?? [];
    const members = sampleAt(variant, place);
    return isObject(members) ? { [own.discriminator]: tag, ...members } : undefined;
  }
  if (!anyOf && !oneOf) return sampleOfType(own, place);
  for (const alternative of oneOf ?? anyOf) {
    // Members that the alternatives share could make a second one match, so only the required ones are filled in.
    const shared = oneOf && own.properties ? { ...own, maxProperties: Infinity } : own;
    const value = sampleAt({ ...shared, allOf: [alternative] }, place);
    if (value !== undefined) return value;
  }
}

/** @param {unknown} schema */
export function sample(schema) {
  const visiting = (/** @type {number} */ visits) =>
    sampleAt(schema, { root: schema, trail: [schema], visits, depth: 0 });
  // A base that both an object and its member extend is visited twice, though nothing is circular.
  return visiting(1) ?? visiting(3);
}
