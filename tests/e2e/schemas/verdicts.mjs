// Compares a gateway's verdicts on values with those of another validator.
import assert from "node:assert/strict";
import { stdioWorker } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";

/** Serves each schema as the method `sN`, and returns a function that tells which values the Nth accepts. */
async function serveSchemas(scope, schemas) {
  // The `$id` keeps a schema's own references pointing into it.
  const wrap = (schema) => ({ type: "object", properties: { v: { $id: "https://example.com/v", ...schema } } });
  const routes = schemas.map((schema, at) => ({ match: `s${at}`, upstream: "w", rewrite: "echo", schema: wrap(schema) }));
  const gateway = await serve(scope, { upstreams: { w: stdioWorker("kkrpc") }, routes });
  return async (at, values) => {
    const calls = values.map((v, id) => ({ jsonrpc: "2.0", id, method: `s${at}`, params: { v } }));
    const { json } = await gateway.post("/jsonrpc", calls);
    return calls.map(({ id }) => {
      const { error } = json.find((reply) => reply.id === id);
      if (error) assert.equal(error.code, -32602, error.message);
      return !error;
    });
  };
}

/** `cases` has a `schema` with its `valid` and `invalid` values under each name. */
export async function assertSameVerdicts(scope, cases) {
  const entries = Object.entries(cases);
  const accepts = await serveSchemas(scope, entries.map(([, { schema }]) => schema));
  const differences = [];
  for (const [at, [name, { valid, invalid }]] of entries.entries()) {
    const values = [...valid, ...invalid];
    for (const [index, accepted] of (await accepts(at, values)).entries()) {
      if (accepted !== index < valid.length) differences.push({ name, accepted, value: values[index] });
    }
  }
  assert.deepEqual(differences, []);
}

/** Sorts `values` by the other validator's verdict. */
export function judged(schema, values, accepts) {
  return { schema, valid: values.filter((value) => accepts(value)), invalid: values.filter((value) => !accepts(value)) };
}
