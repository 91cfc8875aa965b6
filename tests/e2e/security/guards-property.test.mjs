// Random names, ops and arguments never run a guarded method with input that its route would refuse.
import assert from "node:assert/strict";
import { test } from "node:test";
import { DRAWS_ALLOWED, FORGED, headers as signedIn, serveBank } from "../support/bank.mjs";
import { pipeline } from "../support/capnweb-frames.mjs";
import { seededRandom } from "../support/random.mjs";

const SEED = Number(process.env.SEED ?? 1);
const ATTEMPTS = 1200;

const NAMES = ["pay", "search", "draw", "admin.role", "admin", "level", "items", "account", "account.pin", "jobs"];
const INHERITED = ["call", "apply", "bind", "valueOf", "toString", "toLocaleString", "constructor", "__proto__"];
const MEMBERS = [...INHERITED, "call", "apply", "role", "pin", "push", "splice", "concat", "0", "name", "length"];
const VALUES = [5, -5, "high", null, { page: 1 }, { page: "x" }, { amount: -5 }, FORGED];

function randomRequest({ pick }, names = NAMES, members = MEMBERS) {
  const path = [...pick(names).split("."), ...Array.from({ length: pick([0, 0, 1, 1, 2]) }, () => pick(members))];
  const value = pick(VALUES);
  const args = pick([[value], [value], [null, value], [null, [value]], [value, 1], []]);
  return { path, args, value, split: pick([0, ...path.keys()]) + 1 };
}

/** Cap'n Web writes an array inside another one. */
const escaped = (value) => (Array.isArray(value) ? [value.map(escaped)] : value);

/** Each sends one request in its own way, and gives the text of what came back. */
async function waysInto(scope, gateway, headers) {
  const post = async (path, body) => (await gateway.post(path, body, headers)).text;
  const batch = (...messages) => post("/capnweb", messages.map((message) => JSON.stringify(message)).join("\n"));
  const envelope = (method, params) => ({ jsonrpc: "2.0", id: 1, method, params });
  const wire = await gateway.wire(scope, "/kkrpc", { headers });
  const kkrpc = (op, p, { args, value }) => wire.ask({ t: "q", id: "1", op, p, a: args, v: value });
  const attribute = (verb, path) => [...path.slice(0, -1), `${verb}_attribute_${path.at(-1)}`].join(".");
  async function throughReference(verb, request) {
    const { path, split } = request;
    const fetched = await kkrpc("get", path.slice(0, split), request);
    if (!fetched.v?.__kkrpc_ref__) return JSON.stringify(fetched);
    const reply = await kkrpc("ref", [fetched.v.id, verb, ...path.slice(split)], request);
    await kkrpc("ref", [fetched.v.id, "release"], {});
    return JSON.stringify(reply);
  }
  return [
    ({ path, args }) => post(`/rpc/${path.join(".")}`, { params: args }),
    ({ path, args, value }) => post("/jsonrpc", [envelope(path.join("."), args), envelope(path.join("."), [value])]),
    ({ path }) => post("/xidl", envelope(attribute("get", path))),
    ({ path, value }) => post("/xidl", envelope(attribute("set", path), { [path.at(-1)]: value })),
    ...["call", "get", "new"].map((op) => async (request) => JSON.stringify(await kkrpc(op, request.path, request))),
    (request) => throughReference("call", request),
    (request) => throughReference("get", request),
    ({ path, args, split }) =>
      batch(
        ["push", pipeline(0, path.slice(0, split))],
        ["push", pipeline(1, path.slice(split), args.map(escaped))],
        ["pull", 2],
      ),
    ({ path, args, split }) =>
      batch(
        ["push", ["remap", 0, path.slice(0, split), [], [pipeline(0, path.slice(split), args.map(escaped))]]],
        ["pull", 1],
      ),
  ];
}

// The wildcard allows a set only on data, or the first attempts would replace the methods under test.
const replacesMethod = ({ path }) => ["admin", "jobs", "account"].includes(path[0]) && path.length <= 2;

for (const dialect of ["kkrpc", "kkrpc-0", "capnweb"]) {
  for (const context of [false, true]) {
    test(`no request gets round a route toward ${dialect}, with context: ${context} (seed ${SEED})`, async (t) => {
      const { gateway, audit } = await serveBank(t, dialect, { context });
      const ways = await waysInto(t, gateway, signedIn);
      const setsAttribute = ways[3];
      const random = seededRandom(SEED);
      for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
        const [request, way] = [randomRequest(random), random.pick(ways)];
        if (way === setsAttribute && replacesMethod(request)) continue;
        assert.doesNotMatch(await way(request), /the source|the pin/, JSON.stringify(request));
      }

      const { amounts, pages, roles, draws, level, items } = await audit();
      assert.deepEqual(new Set(amounts), new Set(["5"]));
      assert.deepEqual(new Set(pages), new Set(["1"]));
      assert.ok(draws > 0 && draws <= DRAWS_ALLOWED, `draw ran ${draws} times`);
      assert.ok(Number.isInteger(level), `level is ${JSON.stringify(level)}`);
      assert.deepEqual(items, [1, 2]);
      if (context) assert.deepEqual(new Set(roles), new Set(['"reader"', "undefined"]));
    });
  }
}

const CLOSED = ["wipe", "vault", "vault.wipe", "safe", "safe.wipe", "safe.code", "pay", "pay", "draw"];
const RULES = [
  ["claims", { claims: { role: "admin" } }, signedIn],
  ["upstreams", "upstreams", signedIn],
  ["ask", { ask: "isOpen" }, signedIn],
  ["listener", "listener", {}],
];

for (const dialect of ["kkrpc", "kkrpc-0", "capnweb"]) {
  for (const [rule, access, headers] of RULES) {
    test(`no request gets round access: ${rule} toward ${dialect} (seed ${SEED})`, async (t) => {
      const routes = [
        ...["wipe", "vault.*", "safe.wipe", "safe.code"].map((match) => ({ match, access })),
        { match: "pay", params: ["amount"], access: { ask: "isFive" } },
        { match: "isFive", params: ["amount"], access: "upstreams" },
        { match: "*", ops: ["call", "get", "new"], access: "public" },
      ];
      const { gateway, audit } = await serveBank(t, dialect, { routes });
      const ways = await waysInto(t, gateway, headers);
      const random = seededRandom(SEED);
      for (let attempt = 0; attempt < ATTEMPTS / 4; attempt++) {
        const request = randomRequest(random, CLOSED, [...INHERITED, "wipe", "code", "0"]);
        assert.doesNotMatch(await random.pick(ways)(request), /the code/, JSON.stringify(request));
      }
      for (const way of ways) for (const path of [["pay"], ["draw"]]) await way({ path, args: [5], split: 1 });

      const { wipes, amounts, draws } = await audit();
      assert.equal(wipes, 0);
      assert.ok(draws > 0, "the public method ran");
      assert.deepEqual(new Set(amounts), new Set(headers === signedIn ? ["5"] : []));
    });
  }
}
