// kkrpc's streams: the reader grants credit with "sq" records, and the writer spends it on "sr" records.
import { Channel, iteratorOf } from "../support/streams.mjs";

const WINDOW = 32;

export const errorRecord = (error) => ({ ...error, n: error.name, m: error.message, s: error.stack });
export const errorFrom = ({ n, m, ...fields }) => Object.assign(new Error(m), { name: n }, fields);

export class CreditStreams {
  #writing = new Map();
  #reading = new Map();
  #nextId = 1;
  #link;
  #values;

  constructor(link, values) {
    this.#link = link;
    this.#values = values;
    link.on("close", () => {
      for (const { items } of this.#writing.values()) items.return();
      for (const { items } of this.#reading.values()) items.fail(new Error("the connection closed"));
      this.#writing.clear();
    });
  }

  offer(items) {
    const sid = `stream-${this.#nextId++}`;
    this.#writing.set(sid, { items: iteratorOf(items), credit: 0, running: false });
    return sid;
  }

  read(sid) {
    const stream = { credit: 0, reads: 0 };
    const onRead = () => {
      if (stream.reads++ % (WINDOW / 2) !== 0) return;
      const n = stream.reads === 1 ? WINDOW : WINDOW / 2;
      stream.credit += n;
      this.#send({ t: "sq", sid, op: "pull", n });
    };
    const onCancel = () => {
      this.#reading.delete(sid);
      this.#send({ t: "sq", sid, op: "return" });
    };
    stream.items = new Channel({ onRead, onCancel });
    this.#reading.set(sid, stream);
    return stream.items;
  }

  receive(record) {
    if (record.t === "sq") this.#control(record);
    else this.#deliver(record);
  }

  #send(record) {
    this.#link.send(JSON.stringify({ id: `record-${this.#nextId++}`, ...record }));
  }

  #control({ id, sid, op, n }) {
    const stream = this.#writing.get(sid);
    if (op !== "pull") {
      this.#writing.delete(sid);
      stream?.items.return();
      this.#send({ t: "sr", id, sid, d: true });
    } else if (stream) {
      stream.credit += n;
      if (!stream.running) this.#write(sid, stream);
    }
  }

  async #write(sid, stream) {
    stream.running = true;
    while (stream.credit > 0 && this.#writing.has(sid)) {
      stream.credit--;
      const outcome = await stream.items.next().then(
        ({ done, value }) => (done ? { d: true } : { d: false, v: this.#values.encode(value) }),
        (error) => ({ e: errorRecord(error) }),
      );
      if (this.#writing.has(sid)) this.#send({ t: "sr", sid, ...outcome });
      if (outcome.d !== false) this.#writing.delete(sid);
    }
    stream.running = false;
  }

  #deliver({ sid, d, v, e }) {
    const stream = this.#reading.get(sid);
    if (!stream) return;
    if (e || d) this.#reading.delete(sid);
    if (e) stream.items.fail(errorFrom(e));
    else if (d) stream.items.end();
    else if (stream.credit-- > 0) stream.items.push(this.#values.decode(v));
    else stream.items.fail(new Error("an item came without credit"));
  }
}
