// Random patterns give the verdict of Node's RegExp, and random unions and unevaluatedProperties that of Ajv.
import { test } from "node:test";
import Ajv from "ajv/dist/2020.js";
import { assertSameVerdicts, judged } from "./verdicts.mjs";

function dice(seed) {
  const below = (count) => Math.floor(((seed = (seed * 48271) % 2147483647) / 2147483647) * count);
  const pick = (list) => list[below(list.length)];
  const some = (least, most, make) => Array.from({ length: least + below(most - least + 1) }, make);
  return { pick, some };
}

const LETTERS = [..."abZ5_-.:[ \t\n\r\v\f\0\u0085\u00a0\u2028\u3000\ufeff\u180eéα٣😀"];
const MEMBERS = String.raw`a b é 😀 \s \S \d \D \w \W \v \n \r \. \[ \cJ \x61 \u00e9 \ud83d\ude00 \u{1F600}
  \p{L} \P{Letter} \p{gc=Nd} \p{Script=Greek} \p{White_Space} \p{Assigned}`.split(/\s+/);
const RANGES = String.raw`a-z . : [ \- \b \ud83d\ude00-\ud83d\ude4f`.split(" ");

test("patterns", async (t) => {
  const { pick, some } = dice(14);
  let groups = 0;
  const set = () => `[${pick(["", "^"])}${some(0, 3, () => pick([...MEMBERS, ...RANGES])).join("")}]`;
  const group = () => `(${pick(["", "?:", `?<g$${groups++}>`])}${set()}|${pick(MEMBERS)})`;
  const atom = () => pick([() => ".", () => pick(MEMBERS), set, set, group])() + pick(["", "", "*", "+", "?", "{1,2}"]);
  const term = () => pick([atom, atom, atom, atom, () => "\\b", () => `(${pick(["?=", "?!", "?<="])}${set()})`])();
  const patterns = some(150, 150, () => pick(["", "^"]) + some(1, 3, term).join("") + pick(["", "$"]));
  // V8 also tries an empty match between the halves of a surrogate pair, so the start is made explicit.
  const cases = patterns.map((pattern) => {
    const texts = some(8, 8, () => some(0, 3, () => pick(LETTERS)).join(""));
    return [pattern, judged({ pattern }, texts, (text) => new RegExp(`^(?:.|\\s)*?(?:${pattern})`, "u").test(text))];
  });
  await assertSameVerdicts(t, Object.fromEntries(cases));
});

test("unions and unevaluatedProperties", async (t) => {
  const { pick, some } = dice(41);
  const [names, scalars] = [["a", "b", "c"], [1, 2, "x", null]];
  const leaf = () => pick([{ const: pick(scalars) }, { const: pick(scalars) }, { enum: [1, "x"] }, { type: "number" }, true]);
  const object = () => ({
    ...pick([{}, { type: "object" }]),
    properties: Object.fromEntries(some(1, 3, () => [pick(names), leaf()])),
    required: some(0, 1, () => pick(names)),
  });
  const union = (branch) => ({ [pick(["anyOf", "oneOf", "allOf"])]: some(1, 4, branch) });
  const branch = () => pick([object, object, object, leaf, () => union(object), () => union(leaf)])();
  const value = () => pick([pick(scalars), ...some(3, 3, () => Object.fromEntries(some(0, 3, () => [pick(names), pick(scalars)])))]);
  const ajv = new Ajv({ strict: false });
  const closed = () => ({ oneOf: some(1, 3, object), unevaluatedProperties: false });
  const cases = some(100, 100, () => pick([() => union(branch), () => union(branch), closed])()).map((schema) => [
    JSON.stringify(schema),
    judged(schema, some(10, 10, value), ajv.compile(schema)),
  ]);
  await assertSameVerdicts(t, Object.fromEntries(cases));
});
