// The steps of a random JSON-RPC session, with the json-rpc-2.0 package at both ends.
import { endpoint } from "../peers/jsonrpc.mjs";

const VALUES = [0, -1.5, "", "żółć", null, [[1], []], { a: { b: [true] } }, { id: 1, jsonrpc: "2.0" }];

const fail = ([subject]) => Promise.reject(Object.assign(new Error(`planned in ${subject}`), { code: 7, data: [1] }));

function service(journal) {
  const note = (subject, event) => (journal.note(`${subject}, at the service`, event), event);
  const waiting = [];
  return (link) => {
    const rpc = endpoint(link, {
      ping: () => null,
      fail,
      echo: (params) => note(params.subject ?? params[0], params),
      wait: ([subject]) => new Promise((resolve) => (note(subject, "started"), waiting.push(resolve))),
      wake: ([index, value]) => waiting.splice(index % waiting.length, 1)[0]?.(value) ?? null,
      ask: ([method, ...params]) => rpc.request(method, params),
      announce: ([subject, ...events]) => events.forEach((event) => rpc.notify("echo", [subject, event])) ?? null,
    });
  };
}

const step = (weight, run) => ({ weight, run });
/** Only a caller's own upstream can tell whom it is calling. */
const perClientStep = (weight, run) => ({ weight, run, perClient: true });

const steps = {
  "call by position": step(2, ({ rpc }, { subject, random }) => rpc.request("echo", [subject, random.pick(VALUES)])),
  "call by name": step(2, ({ rpc }, { subject, random }) => rpc.request("echo", { subject, v: random.pick(VALUES) })),
  fail: step(1, ({ rpc }, { subject }) => rpc.request("fail", [subject])),
  "call no method": step(1, ({ rpc }) => rpc.request("missing", []).then(null, ({ code }) => code)),
  notify: step(2, ({ rpc }, { subject }) => VALUES.forEach((value) => rpc.notify("echo", [subject, value]))),
  batch: step(2, ({ rpc }, { subject, random }) => {
    const request = (id) => ({ jsonrpc: "2.0", id, method: random.pick(["echo", "fail"]), params: [subject] });
    return rpc.requestAdvanced(["a", "b", "c"].map(request));
  }),
  wait: step(3, ({ rpc }, { subject, journal }) => {
    journal.outcome(`${subject}, later`, () => rpc.request("wait", [subject]));
  }),
  wake: step(2, ({ rpc }, { random }) => rpc.request("wake", [random.pick([0, 1, 2]), random.pick(VALUES)])),
  "be asked": perClientStep(3, ({ rpc }, { subject, random }) =>
    rpc.request("ask", [random.pick(["echo", "fail"]), subject, random.pick(VALUES)]),
  ),
  "hear events": perClientStep(2, ({ rpc }, { subject }) => rpc.request("announce", [subject, ...VALUES])),
};

export const jsonrpc = {
  dialect: "jsonrpc",
  service,
  steps,
  connect(link, journal) {
    const echo = ([subject, value]) => (journal.note(`${subject}, at the caller`, value), value);
    const rpc = endpoint(link, { echo, fail });
    return { rpc, ping: () => rpc.request("ping", []) };
  },
};
