// Waiting for conditions. The deadline only turns a hang into a failure, so it is generous.
import { setTimeout as sleep } from "node:timers/promises";

const DEADLINE_MS = Number(process.env.E2E_DEADLINE_MS ?? 30_000);

/** Polls until `probe` gives something truthy, and returns that. */
export async function eventually(what, probe, patience = DEADLINE_MS) {
  const deadline = Date.now() + patience;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
    await sleep(10);
  }
}

/** Waits until `read()` stays the same over many runs of `roundTrip`, and returns it. It must stay below `bound`. */
export function plateau(what, { read, roundTrip, bound }) {
  return eventually(what, async () => {
    const before = read();
    if (before > bound) throw new Error(`${before} is past the bound of ${bound}, while waiting until ${what}`);
    for (let trip = 0; trip < 10 && read() === before; trip++) await roundTrip();
    return read() === before && before;
  });
}

export function inTime(what, promise) {
  const late = new Error(`gave up waiting for ${what}`);
  let timer;
  const deadline = new Promise((_, reject) => (timer = setTimeout(reject, DEADLINE_MS, late)));
  return Promise.race([promise, deadline]).finally(() => clearTimeout(timer));
}

/** A queue whose reader can wait. */
export class Inbox {
  #items = [];
  #readers = [];

  constructor(what) {
    this.what = what;
  }

  put(item) {
    if (this.#readers.length > 0) this.#readers.shift()(item);
    else this.#items.push(item);
  }

  async take() {
    if (this.#items.length > 0) return this.#items.shift();
    return inTime(this.what, new Promise((resolve) => this.#readers.push(resolve)));
  }
}
