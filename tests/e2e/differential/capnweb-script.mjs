// The steps of a random Cap'n Web session, with the capnweb package at both ends.
import { RpcTarget } from "capnweb";
import { connect, sessionOn } from "../peers/capnweb.mjs";
import { collect, range } from "../support/streams.mjs";

const VALUES = [0, -1.5, "", "żółć", null, undefined, [[1], []], { a: { b: [true] } }, new Date(5), new Uint8Array(3)];

const planned = (subject) => Object.assign(new RangeError(`planned in ${subject}`), { code: 7, data: [subject] });

class Counter extends RpcTarget {
  #note;
  #count = 0;

  constructor(note) {
    super();
    this.#note = note;
  }

  get count() {
    return this.#count;
  }

  add(amount) {
    this.#note(amount);
    return (this.#count += amount);
  }

  [Symbol.dispose]() {
    this.#note("disposed");
  }
}

/** Gives `count` items at once, and then closes or stays idle. */
function source(count, closes, note) {
  return new ReadableStream({
    start(controller) {
      for (const item of range(count)) controller.enqueue(item);
      if (closes) controller.close();
    },
    cancel: () => note("cancelled"),
  });
}

/**
 * An error discards the items that a stream has queued, so how many a reader gets would depend on timing.
 * This one gives `count` items, and fails only when `fail` is called.
 */
function fragileSource(count, subject) {
  let fail;
  const stream = new ReadableStream({
    start(controller) {
      for (const item of range(count)) controller.enqueue(item);
      fail = () => controller.error(planned(subject));
    },
  });
  return { stream, fail };
}

/** Reads `count` items, has the stream broken, and reads on. */
async function readAcross(stream, count, breakIt, note) {
  const reader = stream.getReader();
  for (let left = count; left > 0; left--) note(await reader.read());
  await breakIt();
  return reader.read();
}

/** Takes `count` items, and fails on the next. */
function fragileSink(count, subject, note) {
  return new WritableStream({
    write(item) {
      if (count-- === 0) throw planned(subject);
      note(item);
    },
  });
}

const sink = (note) => new WritableStream({ write: note, close: () => note("closed"), abort: () => note("aborted") });

async function writeAll(stream, count) {
  const writer = stream.getWriter();
  for (const item of range(count)) await writer.write(item);
  await writer.close();
}

function service(journal) {
  const notes = (subject) => (event) => journal.note(`${subject}, at the service`, event);
  const kept = [];
  const fragile = new Map();
  const main = {
    ping() {},
    echo: (subject, value) => (notes(subject)(value), value),
    fail: (subject) => Promise.reject(planned(subject)),
    hang: (subject) => new Promise(() => notes(subject)("started")),
    list: (count) => range(count),
    open: (subject) => new Counter(notes(subject)),
    addTo: (counter, amount) => counter.add(amount),
    invoke: async (callback, value) => [await callback(value)],
    keep(subject, counter, fails) {
      const copy = counter.dup();
      kept.push(copy);
      copy.onRpcBroken(() => kept.includes(copy) && notes(subject)("broken"));
      if (fails) throw planned(subject);
    },
    useKept: (index) => kept[index % kept.length]?.add(1).then(null, () => "broken"),
    dropKept: (index) => kept.splice(index % kept.length, 1)[0]?.[Symbol.dispose](),
    feed: (subject, count, closes) => source(count, closes, notes(subject)),
    gather: collect,
    sink: (subject) => sink(notes(subject)),
    fill: writeAll,
    fragileFeed: (subject, count) => fragile.set(subject, fragileSource(count, subject)).get(subject).stream,
    breakFeed: (subject) => fragile.get(subject).fail(),
    readAcross: (subject, stream, count, breakIt) => readAcross(stream, count, breakIt, notes(subject)),
    fragileSink: (subject, count) => fragileSink(count, subject, notes(subject)),
  };
  return (link) => sessionOn(link, main);
}

const SMALL = [1, 2, 3, 5];
const EITHER = [false, true];
const atCaller = ({ journal, subject }) => (event) => journal.note(`${subject}, at the caller`, event);
const takeOne = (list, random) => list.splice(random.pick([...list.keys()]), 1)[0];
const step = (weight, run) => ({ weight, run });

const steps = {
  echo: step(2, ({ api }, { subject, random }) => api.echo(subject, random.pick(VALUES))),
  fail: step(1, ({ api }, { subject }) => api.fail(subject)),
  "call no method": step(1, ({ api }) => api.missing().then(null, () => "refused")),
  hang: step(1, ({ api }, { subject, journal }) => void journal.outcome(`${subject}, later`, () => api.hang(subject))),
  map: step(1, ({ api }, { subject, random }) => api.list(random.pick(SMALL)).map((item) => api.echo(subject, item))),
  pipeline: step(1, async ({ api }, { subject, random }) => {
    const counter = api.open(subject);
    const sum = await counter.add(random.pick(SMALL));
    counter[Symbol.dispose]();
    return sum;
  }),

  open: step(4, async ({ api, counters }, context) => {
    const pending = api.open(context.subject);
    const counter = context.random.pick(EITHER) ? await pending : pending;
    counters.push(counter);
    counter.onRpcBroken(() => counters.includes(counter) && atCaller(context)("broken"));
    return counter.count;
  }),
  add: step(3, ({ counters }, { random }) => random.pick(counters)?.add(random.pick(SMALL))),
  "pass back": step(2, ({ api, counters }, { random }) => counters.length && api.addTo(random.pick(counters), 1)),
  dispose: step(2, ({ counters }, { random }) => takeOne(counters, random)?.[Symbol.dispose]()),

  "call back": step(2, ({ api }, { random }) => api.invoke((value) => ({ value }), random.pick(VALUES))),
  "throw in a callback": step(1, ({ api }, { subject }) => api.invoke(() => Promise.reject(planned(subject)))),
  lend: step(1, ({ api }, context) => api.addTo(new Counter(atCaller(context)), 2)),
  keep: step(3, ({ api }, context) =>
    api.keep(context.subject, new Counter(atCaller(context)), context.random.pick(EITHER)),
  ),
  "use a kept object": step(3, ({ api }, { random }) => api.useKept(random.pick(SMALL))),
  "drop a kept object": step(1, ({ api }, { random }) => api.dropKept(random.pick(SMALL))),

  download: step(1, async ({ api }, { subject, random }) =>
    collect(await api.feed(subject, random.pick(SMALL), true)),
  ),
  follow: step(3, async ({ api, feeds }, { subject, random }) => {
    const left = random.pick(SMALL);
    feeds.push({ left, reader: (await api.feed(subject, left, false)).getReader() });
  }),
  read: step(3, ({ feeds }, { random }) => {
    const feed = random.pick(feeds);
    return feed?.left > 0 && (feed.left--, feed.reader.read());
  }),
  cancel: step(2, ({ feeds }, { random }) => takeOne(feeds, random)?.reader.cancel()),
  "dispose of a stream unread": step(1, async ({ api }, { subject, random }) =>
    (await api.feed(subject, random.pick(SMALL), false))[Symbol.dispose](),
  ),
  upload: step(1, ({ api }, context) => api.gather(source(context.random.pick(SMALL), true, atCaller(context)))),
  write: step(1, async ({ api }, { subject, random }) => writeAll(await api.sink(subject), random.pick(SMALL))),
  "leave a sink open": step(1, async ({ api }, { subject }) => (await api.sink(subject)).getWriter().write("only")),
  "be written to": step(1, ({ api }, context) => api.fill(sink(atCaller(context)), context.random.pick(SMALL))),

  "download, and it fails midway": step(2, async ({ api }, context) => {
    const count = context.random.pick(SMALL);
    const stream = await api.fragileFeed(context.subject, count);
    return readAcross(stream, count, () => api.breakFeed(context.subject), atCaller(context));
  }),
  "upload, and it fails midway": step(2, ({ api }, { subject, random }) => {
    const count = random.pick(SMALL);
    const { stream, fail } = fragileSource(count, subject);
    return api.readAcross(subject, stream, count, fail);
  }),
  "write to a sink that fails midway": step(1, async ({ api }, { subject, random }) => {
    const count = random.pick(SMALL);
    return writeAll(await api.fragileSink(subject, count), count + 2);
  }),
  "be written to, and fail midway": step(1, ({ api }, context) => {
    const count = context.random.pick(SMALL);
    return api.fill(fragileSink(count, context.subject, atCaller(context)), count + 2);
  }),
};

export const capnweb = {
  dialect: "capnweb",
  service,
  steps,
  connect(link) {
    const { api } = connect(link);
    return { api, counters: [], feeds: [], ping: async () => api.ping() };
  },
};
