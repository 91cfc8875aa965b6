// From a route to params that can be edited, and from those to a call's arguments.
import { isObject, pretty } from "./json.js";
import { sample } from "./sample.js";
import { takesStream } from "./state.js";

/** @import { Route } from "./state.js" */
/** @typedef {unknown[] | Record<string, unknown> | undefined} Params */

/** These stand among the params for what each dialect spells in its own way. */
export const CALLBACK = Symbol("callback");
export const ITEMS = Symbol("items");

/** @param {Route} route @param {string | number} [param] The last one, if not given. */
const nameOf = (route, param = -1) => (typeof param === "string" ? param : route.params?.at(param));

const HARMLESS = ["$schema", "title", "description", "type", "properties", "required"];

/** @param {any} schema */
const takesAnyMember = (schema) =>
  schema.type === "object" && Object.keys(schema).every((key) => HARMLESS.includes(key));

/** @param {Route} route */
export function template(route) {
  const supplied = [
    route.callback !== undefined && nameOf(route, route.callback),
    takesStream(route) && nameOf(route, route.streamParam),
  ];
  const known = sample(route.schema);
  if (Array.isArray(known)) return pretty(known);
  if (!isObject(known) && !route.params) return known === undefined || known === null ? "" : pretty([known]);
  // A name that the schema does not describe is offered only if it cannot be refused.
  const blanks =
    !isObject(known) || takesAnyMember(route.schema)
      ? route.params?.filter((name) => !route.schema?.properties?.[name]).map((name) => [name, null])
      : [];
  const members = { ...Object.fromEntries(blanks ?? []), ...(isObject(known) && known) };
  const names = (route.params ?? Object.keys(members)).filter(
    (name) => Object.hasOwn(members, name) && !name.startsWith("_") && !supplied.includes(name),
  );
  return names.length > 0 || isObject(known)
    ? pretty(Object.fromEntries(names.map((name) => [name, members[name]])))
    : "";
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
