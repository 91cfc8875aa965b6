// Schemas as generators write them load, and give the generator's own verdict.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import { z } from "zod";
import { assertSameVerdicts, judged } from "./verdicts.mjs";

const VALUES = [
  ...[null, true, 0, 7, -1, 1.5, 2 ** 40, "", "a", "ab", "b", "AB", "a b", "a\u00a0b", "😀", "c7", "c300"],
  ...["a@example.com", "https://example.com/a", "123e4567-e89b-42d3-a456-426614174000", "V1StGXR8_Z5jdHi6B-myT"],
  ...["01ARZ3NDEKTSV4RRFFQ69G5FAV", "10.0.0.1", "10.0.0.0/8", "::1", "AQI=", "+14155550123", "P1DT2S"],
  ...["2024-02-29", "2024-02-29T10:00:00Z", "2024-02-29T10:00:00", "2024-02-29T10:00+02:00", "10:00:00"],
  ...[[], [1, "a"], [1, "a", true], ["a", 1], {}, { a: 1 }, { a: 1, b: "x" }, { a: 1, b: "x", c: 0 }],
  ...[{ kind: "k7", n: 7 }, { kind: "k7", n: 6 }, { kind: "k300", n: 300 }, { n: 7 }],
  ...[{ name: "a", children: [{ name: "b", children: [] }] }, { name: "a", children: [{ name: 1, children: [] }] }],
  ...[{ from: { a: 1 }, to: { a: 2 } }, { from: { a: 1 }, to: {} }],
  { from: { name: "a", children: [] }, to: { name: "a", children: [{ name: "b", children: [] }] } },
];
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

function casesOf(types, judge) {
  const cases = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, judge(type)]));
  for (const [name, { valid, invalid }] of Object.entries(cases)) assert.ok(valid.length > 0 && invalid.length > 0, name);
  return cases;
}

const zodTree = z.object({
  name: z.string(),
  get children() {
    return z.array(zodTree);
  },
});
const zodPlace = z.object({ a: z.number() }).meta({ id: "Place" });
const STRING_FORMATS = ["email", "url", "uuid", "guid", "nanoid", "ulid", "cuid2", "emoji", "ipv4", "ipv6", "cidrv4", "base64", "e164"];
const zodTypes = {
  ...Object.fromEntries(STRING_FORMATS.map((name) => [name, z[name]()])),
  ...Object.fromEntries(["date", "time", "datetime", "duration"].map((name) => [name, z.iso[name]()])),
  localTime: z.iso.datetime({ local: true }),
  affixes: z.string().startsWith("a").endsWith("b"),
  includes: z.string().includes("b"),
  lowercase: z.string().lowercase(),
  word: z.string().regex(/^\S+$/),
  int32: z.int32(),
  nullable: z.number().positive().nullable(),
  tuple: z.tuple([z.number(), z.string()], z.boolean()),
  strict: z.strictObject({ a: z.number(), b: z.string().optional() }),
  record: z.record(z.string(), z.number()),
  constants: z.union(times(250, (at) => z.literal(`c${at}`))),
  tagged: z.discriminatedUnion("kind", times(250, (at) => z.object({ kind: z.literal(`k${at}`), n: z.number().min(at) }))),
  tree: zodTree,
  reused: z.object({ from: zodPlace, to: zodPlace }),
};

for (const target of ["draft-2020-12", "draft-7"]) {
  test(`zod's schemas for ${target}`, async (t) => {
    const judge = (type) => judged(z.toJSONSchema(type, { target, io: "input" }), VALUES, (value) => type.safeParse(value).success);
    await assertSameVerdicts(t, casesOf(zodTypes, judge));
  });
}

test("TypeBox's schemas", async (t) => {
  const tree = (options) => Type.Recursive((self) => Type.Object({ name: Type.String(), children: Type.Array(self) }), options);
  const twice = (type) => Type.Object({ from: type, to: { ...type, description: "The second." } });
  const parts = [Type.Object({ a: Type.Number() }), Type.Object({ b: Type.String() })];
  const types = {
    ...Object.fromEntries(["Node", "Page<Node>", "shop/Node", "#/components/schemas/Node"].map(($id) => [$id, twice(tree({ $id }))])),
    unnamedTree: tree(),
    reused: twice(Type.Object({ a: Type.Number() }, { $id: "Place" })),
    module: Type.Module({ Place: parts[0], Trip: Type.Object({ from: Type.Ref("Place"), to: Type.Ref("Place") }) }).Import("Trip"),
    closed: Type.Intersect(parts, { unevaluatedProperties: false }),
    tuple: Type.Tuple([Type.Number(), Type.String()]),
    record: Type.Record(Type.String(), Type.Integer()),
    template: Type.TemplateLiteral([Type.Literal("c"), Type.Number()]),
    constants: Type.Union(times(250, (at) => Type.Literal(`c${at}`))),
    tagged: Type.Union(times(250, (at) => Type.Object({ kind: Type.Literal(`k${at}`), n: Type.Number({ minimum: at }) }))),
  };
  // TypeBox throws when it checks null against unevaluatedProperties.
  const values = VALUES.filter((value) => value !== null);
  await assertSameVerdicts(t, casesOf(types, (type) => judged(type, values, (value) => Value.Check(type, value))));
});

// pydantic.json is what pydantic_models.py prints. schemars.json is written in the forms that schemars documents.
for (const generator of ["pydantic", "schemars"]) {
  test(`${generator}'s schemas`, async (t) => {
    await assertSameVerdicts(t, JSON.parse(readFileSync(new URL(`fixtures/${generator}.json`, import.meta.url), "utf8")));
  });
}
