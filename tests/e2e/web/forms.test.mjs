// formToParams in a browser.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { apiRoutes } from "../support/api.mjs";
import { launchBrowser, openPage, test } from "../support/browser.mjs";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";

const folder = scratchFolder(thisFile);
writeFileSync(join(folder, "index.html"), "<!doctype html><title>A page</title>");
const gateway = await serve(thisFile, {
  http: { static: folder },
  upstreams: { w: stdioWorker("kkrpc") },
  routes: apiRoutes("w"),
});
const page = await openPage(thisFile, await launchBrowser(thisFile), gateway.url);
await page.evaluate(async () => {
  window.client = await import("/client.js");
  window.formOf = (html) => {
    document.body.innerHTML = `<form id="f">${html}</form>`;
    return document.forms[0];
  };
  window.choose = (input, ...names) => {
    const transfer = new DataTransfer();
    for (const name of names) transfer.items.add(new File([`in ${name}`], name));
    input.files = transfer.files;
  };
  window.customElements.define(
    "x-field",
    class extends HTMLElement {
      static formAssociated = true;
      #internals = this.attachInternals();
      connectedCallback() {
        this.#internals.setFormValue(this.getAttribute("value"));
      }
    },
  );
});

/** The params as JSON carries them, or the text of the error. */
async function paramsOf(html) {
  const json = await page.evaluate((html) => {
    try {
      return JSON.stringify(window.client.formToParams(window.formOf(html)));
    } catch (error) {
      return JSON.stringify(String(error));
    }
  }, html);
  return JSON.parse(json);
}

const input =
  (type) =>
  (name, value, more = "") =>
    `<input type="${type}" name="${name}" ${value === undefined ? "" : `value="${value}"`} ${more}>`;
const [text, number, box, radio, hidden] = ["text", "number", "checkbox", "radio", "hidden"].map(input);
/** Text inputs, written as a query string. */
const texts = (query) => Array.from(new URLSearchParams(query), ([name, value]) => text(name, value)).join("");
const thirty = [...Array(30).keys()].map(String);

const GIVEN = {
  types: [
    [text("a", "007") + number("b", "12.5") + number("c") + input("range")("d", 3), { a: "007", b: 12.5, d: 3 }],
    [
      box("a", undefined, "checked") + box("b") + box("c", "x", "checked") + box("d", "x"),
      { a: true, b: false, c: "x" },
    ],
    [text("a", "x", 'dirname="a.dir"') + text("b", "y", 'dirname="way"'), { a: "x", b: "y", way: "ltr" }],
    [radio("a", "s") + radio("a", "m", "checked") + radio("b", "s") + text("c"), { a: "m", c: "" }],
    [
      `<textarea name="elements">x\ny</textarea>${input("email")("a", "a@b.c", "multiple")}`,
      { elements: "x\ny", a: "a@b.c" },
    ],
    ['<input value="nameless"><button name="a" value="1"></button><input type="submit" name="b"><output name="c">', {}],
  ],
  "what is disabled": [
    ['<select name="a"><option disabled selected>Choose<option>x</select>', {}],
    ['<select name="a"><optgroup disabled><option selected>x</optgroup></select>', {}],
    ['<select name="a" multiple><option selected disabled>x<option selected>y<option>z</select>', { a: ["y"] }],
    [`<fieldset disabled><legend>${text("a", 1)}</legend>${texts("b=1&c[]=1&a.b=1&_d=1&[=1")}</fieldset>`, { a: "1" }],
    [box("a", "x", "checked") + box("a", "y", "checked disabled"), { a: ["x"] }],
    [box("a", "x") + box("a", "y", "disabled"), { a: [] }],
    [radio("a", "x", "checked") + radio("a", "y", "disabled"), { a: "x" }],
  ],
  "nested names": [
    [texts("a.b=1&a[c]=2&a[d].e=3&a[f.g]=4"), { a: { b: "1", c: "2", d: { e: "3" }, "f.g": "4" } }],
    [texts("items[0].name=a&items[1][name]=b&items[0].n=c"), { items: [{ name: "a", n: "c" }, { name: "b" }] }],
    [
      texts("a[b][]=1&a[b][]=2&c=1&c=2&d[]=1") + box("e[]", "x"),
      { a: { b: ["1", "2"] }, c: ["1", "2"], d: ["1"], e: [] },
    ],
    [texts("a[0][1]=y&a[0][0]=x&b.0=z"), { a: [["x", "y"]], b: { 0: "z" } }],
    [
      texts("a.__proto__.x=1&constructor[prototype][x]=2"),
      { a: { ["__proto__"]: { x: "1" } }, constructor: { prototype: { x: "2" } } },
    ],
  ],
  indexes: [
    [texts("a[10]=z&a[2]=y"), { a: ["y", "z"] }],
    [thirty.map((each) => text(`a[${each * 1 + 1}]`, each)).join(""), { a: thirty }],
    [
      texts("a[4294967294]=x&b[99999999999999999999]=y"),
      { a: { 4294967294: "x" }, b: { "99999999999999999999": "y" } },
    ],
    [texts("a[0]=x&a[k]=y&b[01]=z&c[-1]=w"), { a: { 0: "x", k: "y" }, b: { "01": "z" }, c: { "-1": "w" } }],
    [number("a[0]") + number("a[1]", 5), { a: [null, 5] }],
  ],
  "items without indexes": [
    [
      texts("a[][x]=1&a[][y]=2&a[][x]=3&a[].y=4"),
      {
        a: [
          { x: "1", y: "2" },
          { x: "3", y: "4" },
        ],
      },
    ],
    [
      texts("a[][x]=1&a[][t][]=p&a[][t][]=q&a[][x]=2&a[][t][]=r"),
      {
        a: [
          { x: "1", t: ["p", "q"] },
          { x: "2", t: ["r"] },
        ],
      },
    ],
    [
      box("a[][on]", "y") + text("a[][x]", 1) + box("a[][on]", "y", "checked") + text("a[][x]", 2),
      { a: [{ x: "1" }, { on: "y", x: "2" }] },
    ],
    [
      ["checked", ""].map((state) => hidden("a[][on]", 0) + box("a[][on]", 1, state)).join(""),
      { a: [{ on: "1" }, { on: "0" }] },
    ],
  ],
  "a hidden input beside a control": [
    [hidden("a", 0) + box("a", 1, "checked") + hidden("b", 0) + box("b", 1), { a: "1", b: "0" }],
    [box("a", "true", "checked") + hidden("a", "false") + hidden("b", 0) + box("b"), { a: "true", b: false }],
    [
      hidden("a", "") + radio("a", "x") + radio("a", "y", "checked") + text("b", 1, "disabled") + hidden("b", 1),
      { a: "y", b: "1" },
    ],
    [hidden("a", 1) + hidden("a", 2) + hidden("b[]", 1) + box("b[]", 2, "checked"), { a: ["1", "2"], b: ["1", "2"] }],
  ],
  "exact numbers": [
    [
      number("a", "9007199254740991") + number("b", "0.10") + number("c", "-1.5E3"),
      { a: 2 ** 53 - 1, b: 0.1, c: -1500 },
    ],
    [
      number("a", "007") + number("b", ".00000001") + number("c", "0.0") + number("d", "1e21"),
      { a: 7, b: 1e-8, c: 0, d: 1e21 },
    ],
  ],
  "custom elements": [
    [
      '<x-field name="a.b" value="1"></x-field><x-field name="c"></x-field><x-field name="d" value="1" disabled></x-field>',
      { a: { b: "1" } },
    ],
    [`${number("a", 1)}<x-field name="a" value="2"></x-field>${number("a", 3)}`, { a: [1, "2", 3] }],
  ],
};
for (const [subject, cases] of Object.entries(GIVEN)) {
  test(subject, async () => {
    for (const [html, params] of cases) assert.deepEqual(await paramsOf(html), params, html);
    assert.equal(await page.evaluate(() => "x" in {}), false);
  });
}

test("names that clash are refused in either order, and both are named", async () => {
  for (const pair of [
    "a[] a.b",
    "a a.b",
    "a a[]",
    "a[] a[0]",
    "a[][x] a.b",
    "a[][x] a[0][y]",
    "a[b] a.b.c",
    "a[0] a.0",
  ])
    for (const [first, second] of [pair.split(" "), pair.split(" ").reverse()])
      assert.equal(
        await paramsOf(text(first, 1) + text(second, 2)),
        `TypeError: ${second} clashes with the control named ${first}`,
      );
});

test("what would be lost or changed is refused, with the control's name", async () => {
  const refuses = async (html, start) => assert.equal(String(await paramsOf(html)).slice(0, start.length), start);
  for (const name of ["a[b", "a]", "[a]", "[]", "a..b", "a.", ".", "a[b]c"])
    await refuses(text(name, 1), `TypeError: ${name}: a name must be like`);
  for (const name of ["_id", "_ctx.user", "__proto__[x]"])
    await refuses(hidden(name, 1), `TypeError: ${name}: the gateway drops`);
  for (const value of ["9007199254740993", "-12345678901234567890", "0.12345678901234567891", "1.00000000000000001"])
    await refuses(number("n", value), `TypeError: n: ${value} would be rounded`);
});

test("a number that the browser cannot read is not taken for an empty one", async () => {
  await page.evaluate(() => void window.formOf('<input name="n" type="number">'));
  await page.locator("input").pressSequentially("1e");
  await assert.rejects(
    page.evaluate(() => window.client.formToParams(document.forms[0])),
    /n: what was typed is not a valid number/,
  );
});

test("the form attribute, the submitter and formdata listeners count", async () => {
  const params = await page.evaluate(() => {
    const form =
      window.formOf(`<input name="away" form="other"> <input name="secret"> <input name="swapped" value="old">
      <button name="do" value="save"></button> <button name="do" value="delete"></button> <input name="last" type="number" value="1">`);
    form.insertAdjacentHTML("beforebegin", '<input name="outside" form="f" type="number" value="2">');
    form.addEventListener("formdata", ({ formData }) => {
      formData.delete("secret");
      formData.set("swapped", "new");
      formData.append("added", "3");
    });
    return [form.querySelector("[value=delete]"), null].map((button) => window.client.formToParams(form, button));
  });
  const common = { outside: 2, swapped: "new", last: 1, added: "3" };
  assert.deepEqual(params, [{ ...common, do: "delete" }, common]);
});

test("files are File objects", async () => {
  const json = await page.evaluate(() => {
    const form = window.formOf(`<input type="file" name="one"> <input type="file" name="many" multiple>
      <input type="file" name="single" multiple> <input type="file" name="none"> <input type="file" name="empty" multiple>`);
    window.choose(form.one, "a");
    window.choose(form.many, "b", "c");
    window.choose(form.single, "d");
    return JSON.stringify(window.client.formToParams(form), (key, value) =>
      value instanceof File ? value.name : value,
    );
  });
  assert.deepEqual(JSON.parse(json), { one: "a", many: ["b", "c"], single: ["d"], empty: [] });
});

test("a nested _id reaches the worker", async () => {
  const echoed = await page.evaluate(() => {
    const form = window.formOf('<input name="value._id" value="7">');
    return window.client.connect({ websocket: false }).call("w.echo", window.client.formToParams(form));
  });
  assert.deepEqual(echoed, { _id: "7" });
});

test("a form's files reach the worker as base64", async () => {
  const echoed = await page.evaluate(() => {
    const form = window.formOf('<input type="file" name="value[files]" multiple>');
    window.choose(form.elements[0], "a", "b");
    return window.client.connect({ websocket: false }).call("w.echo", window.client.formToParams(form));
  });
  assert.deepEqual(echoed, { files: [btoa("in a"), btoa("in b")] });
});

test("it can be handed to map()", async () => {
  const all = await page.evaluate((html) => [window.formOf(html)].map(window.client.formToParams), text("a", "x"));
  assert.deepEqual(all, [{ a: "x" }]);
});
