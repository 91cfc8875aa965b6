// Finding a route in the console, and the params that it is given to start with.
import assert from "node:assert/strict";
import { test } from "node:test";
import { launchBrowser } from "../support/browser.mjs";
import { focused, openConsole, send } from "../support/console.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { thisFile } from "../support/scope.mjs";

const object = (properties, rest) => ({ type: "object", properties, required: Object.keys(properties), ...rest });
const text = (rest) => ({ type: "string", ...rest });
const title = text({ minLength: 3 });
const year = { type: "uint16" };

const CHECKED = {
  optional: { params: ["title", "year"], jtd: { properties: { title: text() }, optionalProperties: { year } } },
  onlyOptional: { params: ["year", "unknown"], jtd: { optionalProperties: { year } } },
  forms: {
    jtd: {
      definitions: {
        node: {
          properties: {
            next: { ref: "node", nullable: true },
            tags: { values: text() },
            list: { elements: { ref: "node" } },
            at: { type: "timestamp" },
            shape: { discriminator: "kind", mapping: { dot: { properties: { year } } } },
          },
        },
      },
      ref: "node",
    },
  },
  rootRef: { params: ["title"], schema: { $ref: "#/$defs/a~1b", $defs: { "a/b": object({ title }) } } },
  anchor: { schema: { $ref: "#book", $defs: { book: object({ title }, { $anchor: "book" }) } } },
  recursive: { schema: object({ title, parent: { $ref: "#" } }, { required: ["title"] }) },
  combined: {
    schema: {
      allOf: [object({ title }), { $ref: "#/$defs/more" }],
      $defs: { more: object({ either: { anyOf: [{ $ref: "#/$defs/more" }, { type: "null" }] } }) },
    },
  },
  inherited: {
    schema: {
      allOf: [{ $ref: "#/$defs/base" }, object({ author: { $ref: "#/$defs/base" } })],
      $defs: { base: object({ title }) },
    },
  },
  partly: { params: ["title", "note"], schema: object({ title }) },
  exclusive: {
    schema: object({ a: title, b: title }, { required: [], oneOf: [{ required: ["a"] }, { required: ["b"] }] }),
  },
  numbers: {
    schema: object({
      positive: { type: "integer", exclusiveMinimum: 0 },
      negative: { type: "integer", maximum: -3 },
      share: { type: "number", exclusiveMinimum: 0, exclusiveMaximum: 1 },
      price: { type: "number", minimum: 0.25, multipleOf: 0.1 },
    }),
  },
  strings: {
    schema: object({
      ...Object.fromEntries(["email", "uuid", "date", "uri"].map((format) => [format, text({ format })])),
      code: text({ pattern: "^(?:[A-Z]{2}|x)-\\d+(\\.\\w+)?$", minLength: 6 }),
    }),
  },
  arrays: {
    schema: object({
      tags: { type: "array", items: title, minItems: 2, uniqueItems: true },
      pair: { type: "array", prefixItems: [title, { const: null }], minItems: 2 },
    }),
  },
  empty: { schema: { type: "object" } },
  list: { schema: { type: "array", items: title, minItems: 1 } },
};

const upstreams = { w: stdioWorker("kkrpc") };
const echo = (match, keys) => ({ match, upstream: "w", rewrite: "echo", ...keys });
const browser = await launchBrowser(thisFile);

async function pick(page, filter) {
  await page.fill("#filter", filter);
  await page.press("#filter", "Enter");
  return page.inputValue("#method");
}

test("prefilled params pass their own route's check", async (t) => {
  const routes = Object.entries(CHECKED).map(([match, keys]) => echo(match, keys));
  const page = await openConsole(t, browser, await serve(t, { upstreams, routes }));
  for (const method of Object.keys(CHECKED)) {
    assert.equal(await pick(page, method), method);
    const params = await page.inputValue("#params");
    if (method === "partly") assert.deepEqual(JSON.parse(params), { title: "aaa", note: null });
    for (const dialect of ["jsonrpc", "kkrpc"]) {
      const [outcome, ...rows] = await send(page, { dialect, method, params });
      assert.equal(outcome, "OK", `${method} in ${dialect} refuses ${params}: ${rows}`);
    }
  }
});

test("among 1,000 routes, the filter and the keyboard reach each", async (t) => {
  const many = Array.from({ length: 1000 }, (_, index) => echo(`m${999 - index}`));
  const routes = [{ match: "book.*", upstream: "w" }, ...many];
  const page = await openConsole(t, browser, await serve(t, { upstreams, routes }));
  const after = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
    return focused(page);
  };
  await page.focus("#filter");
  assert.equal(await after("Tab"), "book.*");
  assert.equal(await after("ArrowDown", "PageDown"), "m989");
  assert.equal(await after("End", "ArrowUp"), "m1");
  assert.equal(await after("Tab", "Tab", "Tab"), "method");
  assert.equal(await after("Shift+Tab", "Shift+Tab", "Shift+Tab"), "m1");
  assert.equal(await after("Home", "ArrowUp"), "filter");
  assert.equal(await after("ArrowDown", "ArrowDown", "Enter"), "params");
  assert.equal(await page.inputValue("#method"), "m999");

  assert.equal(await pick(page, "m5"), "m5");
  assert.equal(await pick(page, "book.list"), "book.list");
  assert.deepEqual(await page.locator("#routes b").allTextContents(), ["book.*"]);
  assert.equal(await pick(page, "book"), "book.");
  assert.equal(await pick(page, "no such"), "book.");
  assert.equal(await page.locator("#routes li").count(), 0);
});
