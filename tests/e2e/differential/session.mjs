// Plays one seeded session twice, directly and through the gateway, and compares what each end saw after each step.
import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import http from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import { inspect, isDeepStrictEqual } from "node:util";
import { WebSocketServer } from "ws";
import { serve } from "../support/gateway.mjs";
import { listen } from "../support/http.mjs";
import { webSocketLink } from "../support/links.mjs";
import { seededRandom } from "../support/random.mjs";
import { eventually, inTime } from "../support/wait.mjs";

const CALLERS = 3;
const STEPS = 60;

/** What the ends have seen, by subject. Order counts within a subject, since only there is it promised. */
class Journal {
  seen = {};

  note(subject, event) {
    (this.seen[subject] ??= []).push(inspect(event, { depth: null, sorted: true }));
  }

  /** Notes how a call ends. Each way words a lost connection differently, so only a planned fault keeps its text. */
  async outcome(subject, call) {
    try {
      this.note(subject, { value: await call() });
    } catch ({ name, message, code, data }) {
      this.note(subject, /^planned/.test(message) ? { name, message, code, data } : "failed");
    }
  }
}

/** Callers and the service in one process, so that it is certain when a step has had all its effects. */
function directly(accept) {
  let inFlight = 0;
  const cuts = [];
  const deliver = (link, ...event) => {
    inFlight++;
    setImmediate(() => (inFlight--, link.emit(...event)));
  };
  return {
    dial() {
      const [near, far] = [new EventEmitter(), new EventEmitter()];
      let open = true;
      near.send = (text) => void (open && deliver(far, "message", text));
      far.send = (text) => void (open && deliver(near, "message", text));
      const hangUp = () => {
        if (open) for (const link of [near, far]) deliver(link, "close");
        open = false;
      };
      cuts.push(hangUp);
      accept(far);
      return { link: near, hangUp };
    },
    cut: () => cuts.forEach((cut) => cut()),
    async settle() {
      do await nextTurn();
      while (inFlight > 0);
    },
  };
}

async function throughGateway(scope, accept, { dialect, session }) {
  const server = http.createServer();
  const sockets = new WebSocketServer({ server }).on("connection", (socket) => accept(webSocketLink(socket)));
  const url = `ws://127.0.0.1:${(await listen(scope, server)).port}`;
  const gateway = await serve(scope, {
    // Some calls wait for the rest of the session, however slow the machine is.
    upstreams: { app: { dialect, url, session, timeout: "10m" } },
    routes: [{ match: "*", upstream: "app" }],
  });
  return {
    async dial() {
      const socket = await gateway.webSocket(scope, `/${dialect}`);
      return { link: webSocketLink(socket), hangUp: () => socket.terminate() };
    },
    cut: () => sockets.clients.forEach((socket) => socket.terminate()),
  };
}

/** Takes the steps of a seed, and yields the name of each. The last one is the loss of the service. */
async function* play(script, { seed, session }, journal, network) {
  const random = seededRandom(seed);
  const steps = Object.entries(script.steps).filter(([, { perClient }]) => !perClient || session === "per-client");
  const choices = steps.map(([name, step]) => ({ name, ...step }));
  const join = async () => {
    const { link, hangUp } = await network.dial();
    return { ...script.connect(link, journal), hangUp };
  };
  const callers = [];
  while (callers.length < CALLERS) callers.push(await join());
  for (let number = 1; number <= STEPS; number++) {
    const place = random.pick([...callers.keys()]);
    const { name, run } = random.weighted([...choices, { name: "leave", weight: 2 }]);
    const subject = `${number}: caller ${place}, ${name}`;
    if (run) {
      await inTime(subject, journal.outcome(subject, () => run(callers[place], { subject, random, journal })));
    } else {
      callers[place].hangUp();
      callers[place] = await join();
    }
    // A round trip makes sure that the gateway has read what the caller sent, before the caller can leave.
    await inTime(subject, callers[place].ping());
    yield subject;
  }
  network.cut();
  yield "the service is lost";
}

/** `script` has the `dialect`, `service(journal)` to accept links, `connect(link, journal)` and the `steps`. */
export async function compareSessions(scope, script, options) {
  const expected = [];
  const original = new Journal();
  const direct = directly(script.service(original));
  for await (const step of play(script, options, original, direct)) {
    await direct.settle();
    // A mistake in a script would fail both runs alike, and so compare nothing.
    assert.notDeepEqual(original.seen[step], [inspect("failed")], `${step} fails even directly`);
    expected.push({ step, seen: structuredClone(original.seen) });
  }
  assert.ok(Object.keys(original.seen).length > STEPS / 2, "the session did too little to compare");

  const journal = new Journal();
  const network = await throughGateway(scope, script.service(journal), { ...options, dialect: script.dialect });
  for await (const taken of play(script, options, journal, network)) {
    const { step, seen } = expected.shift();
    assert.equal(taken, step);
    await eventually(step, () => isDeepStrictEqual(journal.seen, seen)).catch(() =>
      assert.fail(`after ${step}, ${differences(journal.seen, seen)}`),
    );
  }
}

function differences(actual, expected) {
  const subjects = Object.keys({ ...actual, ...expected }).filter((key) => !isDeepStrictEqual(actual[key], expected[key]));
  return subjects
    .map((key) => `"${key}" saw ${JSON.stringify(actual[key])}, and directly ${JSON.stringify(expected[key])}`)
    .join("; ");
}
