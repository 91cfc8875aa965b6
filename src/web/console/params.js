// From a route to params that can be edited, and from those to a call's arguments.
import { isObject, pretty } from "./json.js";
import { takesStream } from "./state.js";

/** @import { Route } from "./state.js" */
/** @typedef {unknown[] | Record<string, unknown> | undefined} Params */

/** These stand among the params for what each dialect spells in its own way. */
export const CALLBACK = Symbol("callback");
export const ITEMS = Symbol("items");

/** @type {Record<string, unknown>} */
const BLANKS = { string: "", boolean: false, array: [], object: {}, timestamp: "1970-01-01T00:00:00Z" };

/**
 * A first value for a JSON Schema or a JSON Type Definition.
 * @param {any} schema
 * @returns {unknown}
 */
function sample(schema) {
  const given = schema?.default ?? schema?.examples?.[0] ?? schema?.const ?? schema?.enum?.[0];
  if (given !== undefined) return given;
  if (isObject(schema?.properties))
    return Object.fromEntries(Object.entries(schema.properties).map(([name, each]) => [name, sample(each)]));
  const type = schema?.elements ? "array" : String([schema?.type].flat()[0]);
  return /int|number|float/.test(type) ? (schema.minimum ?? 0) : (BLANKS[type] ?? null);
}

/** @param {Route} route @param {string | number} [param] The last one, if not given. */
const nameOf = (route, param = -1) => (typeof param === "string" ? param : route.params?.at(param));

/** @param {Route} route */
export function template(route) {
  const supplied = [
    route.callback !== undefined && nameOf(route, route.callback),
    takesStream(route) && nameOf(route, route.streamParam),
  ];
  const known = sample(route.schema);
  const members = {
    ...Object.fromEntries(route.params?.map((name) => [name, null]) ?? []),
    ...(isObject(known) && known),
  };
  const entries = Object.entries(members).filter(([name]) => !name.startsWith("_") && !supplied.includes(name));
  return entries.length > 0 ? pretty(Object.fromEntries(entries)) : "";
}

/** @type {(params: Params, route: Route, param: string | number | undefined, value: symbol) => Params} */
export function withParam(params, route, param, value) {
  const name = nameOf(route, param);
  if (name !== undefined && !Array.isArray(params)) return { ...params, [name]: value };
  const list = positional(params, route);
  const index = typeof param === "number" ? param : (route.params?.indexOf(name ?? "") ?? list.length);
  list[index] = value;
  return Array.from(list);
}

/**
 * Named params are spread as the gateway would spread them.
 * @type {(params: Params, route?: Route) => unknown[]}
 */
export function positional(params, route) {
  if (!isObject(params)) return [...(params ?? [])];
  const names = route?.params;
  if (!names) return [params];
  const members = new Map(Object.entries(params));
  const unknown = [...members.keys()].find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`This route has no parameter "${unknown}"; it has ${names.join(", ")}.`);
  const list = names.map((name) => members.get(name));
  while (list.length > 0 && list.at(-1) === undefined) list.pop();
  return list;
}
