// /client.js in a browser.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { streamRoutes } from "../support/api.mjs";
import { launchBrowser, openPage, test } from "../support/browser.mjs";
import { stdioWorker, withFeatures } from "../support/ends.mjs";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { defer, scratchFolder, thisFile } from "../support/scope.mjs";
import { eventually } from "../support/wait.mjs";

const folder = scratchFolder(thisFile);
writeFileSync(join(folder, "index.html"), "<!doctype html><title>A page</title>");
const schema = { required: ["page"], properties: { size: { maximum: 100 } } };
const config = {
  http: { static: folder },
  upstreams: { w: withFeatures(stdioWorker("kkrpc")) },
  routes: [
    ...streamRoutes("w"),
    { match: "undeclared", upstream: "w", rewrite: "count", params: ["length"] },
    { match: "progress", upstream: "w", params: ["steps", "onStep"], callback: "onStep" },
    { match: "checked", upstream: "w", rewrite: "echo", schema },
  ],
};
const gateway = await serve(thisFile, config);
const browser = await launchBrowser(thisFile);

/** A page with the module as `client`, and two helpers. It must raise no error of its own. */
async function pageAt(scope, url) {
  const page = await openPage(scope, browser, url);
  const uncaught = [];
  page.on("pageerror", (error) => uncaught.push(error));
  defer(scope, () => assert.deepEqual(uncaught, []));
  await page.evaluate(async () => {
    window.client = await import("/client.js");
    window.faultOf = (promise) =>
      promise.then(
        () => "no fault",
        (error) => ({ ...error, name: error.name, message: error.message }),
      );
    window.connectOver = (transport, options) =>
      transport === "http"
        ? window.client.connect({ ...options, websocket: false })
        : new Promise((resolve) => {
            const rpc = window.client.connect({ ...options, onTransport: () => resolve(rpc) });
          });
  });
  return page;
}

/** Runs `script(rpc)` in a page whose client uses that transport. */
async function withClient(scope, transport, script) {
  const page = await pageAt(scope, gateway.url);
  const rpc = await page.evaluateHandle((transport) => window.connectOver(transport), transport);
  return rpc.evaluate(script);
}

const stateOf = async (key) => (await gateway.call("w.stateOf", [key])).result;

test("the first call goes over HTTP at once, and later ones over the WebSocket", async (t) => {
  const page = await pageAt(t, gateway.url);
  const posts = [];
  page.on("request", (request) => request.method() === "POST" && posts.push(request.postDataJSON().params.value));
  const first = await page.evaluate(() => (window.rpc = window.client.connect()).call("w.echo", { value: "first" }));
  await page.waitForFunction(() => window.rpc.transport === "websocket");
  const later = await page.evaluate(() => window.rpc.call("w.echo", { value: "later" }));
  assert.deepEqual([first, later, posts], ["first", "later", ["first"]]);
});

for (const transport of ["http", "websocket"]) {
  test(`${transport}: a fault has its code, and the problems of each field`, async (t) => {
    const [invalid, thrown] = await withClient(t, transport, async (rpc) => [
      await window.faultOf(rpc.call("checked", { size: 500 })),
      await window.faultOf(rpc.call("w.refuse", { message: "no", code: 4711, data: { why: 1 } })),
    ]);
    assert.deepEqual(
      [invalid.name, invalid.code, invalid.codename, invalid.level],
      ["RpcError", -32602, "invalid-params", "warning"],
    );
    assert.deepEqual(Object.keys(invalid.validations).sort(), ["page", "size"]);
    assert.ok(Array.isArray(invalid.validations.page));
    assert.deepEqual([thrown.code, thrown.message, thrown.data.why], [4711, "no", 1]);
  });

  test(`${transport}: a stream is never taken for a number, nor a number for a stream`, async (t) => {
    const results = await withClient(t, transport, async (rpc) => [
      await Array.fromAsync(rpc.stream("w.count", { length: 100 })),
      await Array.fromAsync(rpc.stream("w.replay", { values: ["a\n\nb\u2028", null] })),
      await rpc.call("undeclared", { length: 2 }),
      await Array.fromAsync(rpc.stream("w.echo", { value: 1 })),
      await Array.fromAsync(rpc.stream("w.count", { length: 0 })),
    ]);
    assert.deepEqual(results, [[...Array(100).keys()], ["a\n\nb\u2028", null], [0, 1], [1], []]);
  });

  test(`${transport}: a failed stream gives its items, and then throws`, async (t) => {
    const [items, fault, unrouted] = await withClient(t, transport, async (rpc) => {
      const items = [];
      const read = async (...call) => {
        for await (const item of rpc.stream(...call)) items.push(item);
      };
      return [
        items,
        await window.faultOf(read("w.failAfter", { length: 2, code: 7 })),
        await window.faultOf(read("unrouted")),
      ];
    });
    assert.deepEqual([items, fault.name, unrouted.code], [[0, 1], "RpcError", -32601]);
    assert.match(fault.message, /the well ran dry/);
  });

  test(`${transport}: leaving the loop, or a signal, cancels the stream`, async (t) => {
    const { name } = await withClient(t, transport, async (rpc) => {
      for await (const item of rpc.stream("w.silent", { key: `left-${rpc.transport}` })) if (item) break;
      const abort = new AbortController();
      const items = rpc.stream("w.silent", { key: `aborted-${rpc.transport}` }, abort);
      await items.next();
      const waiting = window.faultOf(items.next());
      abort.abort();
      return waiting;
    });
    assert.equal(name, "AbortError");
    for (const how of ["left", "aborted"])
      await eventually(`the ${how} stream is cancelled`, async () => (await stateOf(`${how}-${transport}`)).cancelled);
  });

  test(`${transport}: a notification runs, and close() fails what is pending or comes later`, async (t) => {
    const faults = await withClient(t, transport, async (rpc) => {
      await rpc.notify("w.remember", { key: `noted-${rpc.transport}` });
      await rpc.call("w.waitFor", { key: `noted-${rpc.transport}` });
      const pending = window.faultOf(rpc.call("w.waitFor", { key: `never-${rpc.transport}` }));
      await rpc.call("w.nothing");
      rpc.close();
      return [await pending, await window.faultOf(rpc.call("w.nothing"))];
    });
    for (const { code, message } of faults) assert.deepEqual([code, message], [-32010, "the client is closed"]);
    await gateway.call("w.remember", [`never-${transport}`]);
  });
}

test("a function that cannot be sent is refused, not dropped", async (t) => {
  for (const transport of ["http", "websocket"]) {
    const fault = await withClient(t, transport, (rpc) => window.faultOf(rpc.call("w.echo", { value: { deep() {} } })));
    assert.deepEqual([fault.name, fault.message.startsWith("deep:")], ["TypeError", true]);
  }
});

test("a call with a callback waits for the WebSocket", async (t) => {
  const page = await pageAt(t, gateway.url);
  const seen = await page.evaluate(async () => {
    const seen = [];
    seen.push(await window.client.connect().call("progress", { steps: 2, onStep: (...args) => seen.push(args) }));
    return seen;
  });
  assert.deepEqual(seen, [[1, { of: 2 }], [2, { of: 2 }], "done"]);
});

test("an async iterable is sent as a stream, and its failure as a failure", async (t) => {
  const [gathered, mirrored, watched] = await withClient(t, "websocket", async (rpc) => {
    async function* letters(error) {
      yield* "abc";
      if (error) throw error;
    }
    return [
      await rpc.call("w.gather", { items: letters() }),
      await Array.fromAsync(rpc.stream("w.mirror", { items: letters() })),
      await rpc.call("w.watch", { key: "watched", items: letters(new Error("out of ink")) }),
    ];
  });
  assert.deepEqual([gathered, mirrored, watched], [[..."abc"], [..."abc"], "fault"]);
  assert.deepEqual(await stateOf("watched"), { received: [..."abc"], end: "fault", message: "out of ink" });
});

test("a lost connection fails its calls and streams, and the client connects again", async (t) => {
  const sockets = [];
  const relay = net.createServer((socket) => {
    const onward = net.connect(new URL(gateway.url).port, "127.0.0.1");
    for (const [from, to] of [
      [socket, onward],
      [onward, socket],
    ])
      from
        .on("error", () => {})
        .on("close", () => to.destroy())
        .pipe(to);
    sockets.push(socket);
  });
  const page = await pageAt(t, `http://127.0.0.1:${(await listen(t, relay)).port}`);
  await page.evaluate(async () => {
    window.rpc = await window.connectOver("websocket");
    const pending = [window.rpc.call("w.waitFor", { key: "cut" })];
    for (const rpc of [window.rpc, window.connectOver("http")]) {
      const items = rpc.stream("w.silent", { key: `cut-${rpc.transport}` });
      await items.next();
      pending.push(items.next());
    }
    window.faults = Promise.all(pending.map(window.faultOf));
  });
  for (const socket of sockets) socket.destroy();
  const faults = await page.evaluate(() => window.faults);
  assert.deepEqual(
    faults.map(({ codename }) => codename),
    Array(3).fill("connection-lost"),
  );
  await page.waitForFunction(() => window.rpc.transport === "websocket");
  assert.equal(await page.evaluate(() => window.rpc.call("w.remember", { key: "cut" })), null);
});

test("a token goes with both transports, from a page of another origin", async (t) => {
  const locked = await serve(t, { ...config, http: { origins: [gateway.url], auth: { bearer: ["a+b/c="] } } });
  const page = await pageAt(t, gateway.url);
  const outcomes = await page.evaluate(async (url) => {
    const { connect } = await import(`${url}/client.js`);
    const refused = connect({ token: "wrong" });
    const overSocket = await window.connectOver("websocket", { url: `${url}/rpc`, token: async () => "a+b/c=" });
    return [
      await connect({ token: "a+b/c=" }).call("w.echo", { value: 1 }),
      await overSocket.call("w.echo", { value: 2 }),
      (await window.faultOf(refused.call("w.nothing"))).code,
      (await window.faultOf(refused.call("progress", { steps: 1, onStep() {} }))).code,
    ];
  }, locked.url);
  assert.deepEqual(outcomes, [1, 2, -32016, -32016]);
});
