/** The calls of one client that await their reply. */
export class PendingCalls {
  #calls = new Map();
  #nextId = 1;

  constructor(link) {
    link.on("close", () => {
      for (const { reject } of this.#calls.values()) reject(new Error("the connection closed"));
    });
  }

  /** Sends a request with a fresh id, and resolves with what is given to `settle` for that id. */
  start(send) {
    const id = `call-${this.#nextId++}`;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject });
      Promise.resolve(send(id)).catch(reject);
    });
  }

  settle(id, reply) {
    const call = this.#calls.get(id);
    if (!call) throw new Error(`a reply to no pending call: ${JSON.stringify(reply)}`);
    this.#calls.delete(id);
    call.resolve(reply);
  }
}
