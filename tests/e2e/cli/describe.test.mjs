// The API descriptions satisfy validators that others wrote, and say what the gateway does.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import openRpcTools from "@open-rpc/schema-utils-js";
import { Validator } from "@seriousme/openapi-schema-validator";
import Ajv from "ajv";
import Ajv2020 from "ajv/dist/2020.js";
import { ANY_PORT, BINARY, launch } from "../support/gateway.mjs";
import { program, repositoryPath, run } from "../support/processes.mjs";
import { scratchFolder, thisFile } from "../support/scope.mjs";

/** Each has params that it accepts, and params that it refuses. */
const SCHEMAS = {
  definitions: {
    schema: {
      $ref: "#/definitions/order",
      definitions: {
        order: { required: ["item"], properties: { item: { $ref: "#/definitions/a~1b%20c" } } },
        "a/b c": { type: "integer" },
      },
    },
    good: [{ item: 1 }],
    bad: [{}, { item: "1" }],
  },
  repeatedId: {
    schema: {
      properties: Object.fromEntries(
        ["from", "to"].map((name) => [name, { $id: "shop/Node", type: "object", properties: { next: { $ref: "shop/Node" } } }]),
      ),
    },
    good: [{ from: { next: {} }, to: { next: { next: {} } } }],
    bad: [{ from: { next: 1 } }, { to: { next: { next: 1 } } }],
  },
  sameNames: {
    schema: { properties: { item: { $ref: "#/definitions/order" } }, definitions: { order: { type: "string" } } },
    good: [{ item: "1" }],
    bad: [{ item: 1 }],
  },
  recursive: {
    schema: { type: "object", properties: { name: { type: "string" }, child: { $ref: "#" } } },
    good: [{ child: { child: { name: "a" } } }],
    bad: [{ child: { child: { name: 1 } } }],
  },
  identified: {
    schema: {
      $id: "https://schemas.example/a/root.json",
      properties: { a: { $ref: "other.json" }, b: { $ref: "#flag" }, id: { $ref: "root.json#/properties/b" } },
      $defs: { other: { $id: "other.json", type: "number" }, flag: { $anchor: "flag", type: "boolean" } },
    },
    good: [{ a: 1, b: true, id: false }],
    bad: [{ a: "1" }, { b: 1 }, { id: 1 }],
  },
  oldKeywords: {
    schema: {
      properties: {
        pair: { items: [{ type: "string" }], additionalItems: false },
        size: { minimum: 0, exclusiveMinimum: true },
        extra: { dependencies: { a: ["b"] } },
      },
    },
    good: [{ pair: ["a"], size: 1, extra: { a: 1, b: 1 } }],
    bad: [{ pair: [1] }, { pair: ["a", "b"] }, { size: 0 }, { extra: { a: 1 } }],
  },
  fromOpenApi: {
    schema: {
      $ref: "#/components/schemas/Pet",
      components: {
        schemas: {
          Pet: { properties: { name: { $ref: "#/components/schemas/Name" } } },
          Name: { type: "string", nullable: true },
        },
      },
    },
    good: [{ name: "a" }, { name: null }],
    bad: [{ name: 1 }],
  },
  newKeywords: {
    schema: {
      allOf: [{ properties: { pair: { prefixItems: [{ type: "string" }], items: false } } }],
      properties: { extra: { dependentRequired: { a: ["b"] } } },
    },
    good: [{ pair: ["a"], extra: { b: 1 } }],
    bad: [{ pair: [1] }, { pair: ["a", "b"] }, { extra: { a: 1 } }],
  },
  jtd: {
    jtd: {
      definitions: { "tag/name": { enum: ["new", "old"] } },
      properties: { age: { type: "int8" } },
      optionalProperties: {
        tags: { elements: { ref: "tag/name", nullable: true } },
        counts: { values: { type: "uint32" } },
        shape: {
          discriminator: "kind",
          mapping: { dot: { properties: {} }, box: { properties: { side: { type: "float64" } } } },
        },
      },
    },
    good: [{ age: -128, tags: ["new", null], counts: { a: 2 ** 32 - 1 }, shape: { kind: "box", side: 0.5 } }],
    bad: [
      {},
      { age: 128 },
      { age: 1, tags: ["x"] },
      { age: 1, counts: { a: -1 } },
      { age: 1, shape: { kind: "dot", side: 1 } },
    ],
  },
};

const TOKEN = "only-for-callers";
const folder = scratchFolder(thisFile);
const file = join(folder, "rpcgate.json");
writeFileSync(
  file,
  JSON.stringify({
    listeners: [{ url: ANY_PORT, auth: { bearer: [TOKEN] } }],
    upstreams: { backstage: { dialect: "kkrpc", command: program("worker.mjs", "kkrpc") } },
    routes: [
      ...Object.entries(SCHEMAS).map(([match, { schema, jtd }]) => ({ match, rewrite: "echo", schema, jtd })),
      { match: "math.subtract", params: ["minuend", "subtrahend", "_ctx"], description: 'Takes "one" from\nanother' },
      { match: "count", params: ["length"], stream: "server" },
      { match: "bücher/{neu}", rewrite: "echo" },
      { match: "settings", ops: ["get"] },
      { match: "book.*" },
      { match: "*" },
    ].map((route) => ({ ...route, upstream: "backstage" })),
  }),
);

async function describe(kind, config, ...flags) {
  const { status, stdout, stderr } = await run([BINARY, kind, "-c", config, ...flags]);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

const openapi = await describe("openapi", file);
const openrpc = await describe("openrpc", file, "--server", "https://api.example/");
const gateway = await launch(thisFile, ["serve", "-c", file], { token: TOKEN });
const post = (path, body) => gateway.post(path, body, { Authorization: `Bearer ${TOKEN}` });
const methodNamed = (wanted) => openrpc.methods.find(({ name }) => name === wanted);
const LENIENT = { strict: false, validateFormats: false };

const bare = join(folder, "bare.yaml");
writeFileSync(bare, "listeners: [{url: 'stdio:', dialect: kkrpc}]");

for (const [name, config] of Object.entries({
  "every kind of route": file,
  "the reference config": repositoryPath("config/reference.yaml"),
  "no routes and no HTTP": bare,
})) {
  test(`validators accept the descriptions of ${name}`, async () => {
    const validator = new Validator();
    assert.deepEqual(await validator.validate(await describe("openapi", config)), { valid: true });
    assert.equal(validator.version, "3.1");
    assert.equal(openRpcTools.validateOpenRPCDocument(await describe("openrpc", config)), true);
  });
}

for (const [name, { good, bad }] of Object.entries(SCHEMAS)) {
  test(`both descriptions judge params as the gateway does: ${name}`, async () => {
    const body = openapi.paths[`/rpc/${name}`].post.requestBody.content["application/json"].schema;
    const fitsOpenApi = new Ajv2020(LENIENT).compile({ ...body, components: openapi.components });
    const described = methodNamed(name).params;
    const fitsOpenRpc = new Ajv(LENIENT).compile({
      properties: Object.fromEntries(described.map((param) => [param.name, param.schema])),
      required: described.filter((param) => param.required).map((param) => param.name),
      components: openrpc.components,
    });
    for (const params of [...good, ...bad]) {
      const verdicts = [
        (await post(`/rpc/${name}`, { params })).status === 200,
        fitsOpenApi({ params }),
        fitsOpenRpc(params),
      ];
      assert.deepEqual(verdicts, Array(3).fill(good.includes(params)), JSON.stringify(params));
    }
  });
}

test("results and faults fit the responses that OpenAPI gives", async () => {
  for (const [path, params, key] of [
    ["/rpc/b%C3%BCcher%2F%7Bneu%7D", {}, "200"],
    ["/rpc/count", { length: 2 }, "200"],
    ["/rpc/jtd", {}, "4XX"],
  ]) {
    const { schema } = openapi.paths[path].post.responses[key].content["application/json"];
    const { status, json } = await post(path, { params });
    assert.equal(String(status)[0], key[0], path);
    assert.ok(new Ajv2020(LENIENT).validate({ ...schema, components: openapi.components }, json), path);
  }
});

test("params, descriptions and streams are carried over", () => {
  assert.deepEqual(
    methodNamed("math.subtract").params.map(({ name }) => name),
    ["minuend", "subtrahend"],
  );
  assert.equal(openapi.paths["/rpc/math.subtract"].post.description, 'Takes "one" from\nanother');
  assert.equal(methodNamed("count")["x-stream"], "server");
  assert.ok(openapi.paths["/rpc/count"].post.responses[200].content["text/event-stream"]);
  assert.equal(openrpc.servers[0].url, "https://api.example/jsonrpc");
});

test("a wildcard is a path template in OpenAPI, and no method in OpenRPC", () => {
  assert.equal(openapi.paths["/rpc/book.{method}"].post.parameters[0].name, "method");
  assert.deepEqual(
    openrpc["x-method-patterns"].map(({ name }) => name),
    ["book.*", "*"],
  );
  assert.equal(methodNamed("book.*"), undefined);
  assert.equal(methodNamed("settings"), undefined);
});

test("auth is described, but neither its token nor any upstream", () => {
  assert.deepEqual(openapi.security, [{ bearer: [] }]);
  assert.match(openrpc.info.description, /Bearer/);
  assert.doesNotMatch(JSON.stringify([openapi, openrpc]), new RegExp(`${TOKEN}|backstage|worker\\.mjs`));
});
