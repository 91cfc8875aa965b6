// @ts-check
// A kkrpc worker without packages: a JSON request per line of stdin, a JSON reply per line of stdout.
import { createInterface } from "node:readline";

/** @typedef {{ title: string, author: string }} Book */
/** @typedef {{ t: string, id: string, op: string, p: string[], a?: any[] }} Request */

/** @type {Book[]} */
const BOOKS = [
  { title: "Emma", author: "Jane Austen" },
  { title: "Frankenstein", author: "Mary Shelley" },
  { title: "Middlemarch", author: "George Eliot" },
  { title: "Moby-Dick", author: "Herman Melville" },
  { title: "The Time Machine", author: "H. G. Wells" },
];

/** An error's own properties reach the caller: `code` as `codename`, and `validations` as it is. */
class InvalidField extends Error {
  /**
   * @param {string} field
   * @param {string} problem
   */
  constructor(field, problem) {
    super(`${field} ${problem}`);
    this.code = "invalid-field";
    this.validations = { [field]: [problem] };
  }
}

/**
 * @param {number} page
 * @param {number} perPage
 * @returns {{ count: number, items: Book[] }}
 */
function listBooks(page = 1, perPage = 3) {
  for (const [field, value] of Object.entries({ page, per_page: perPage })) {
    if (!Number.isInteger(value) || value < 1) throw new InvalidField(field, "must be a positive integer");
  }
  return { count: BOOKS.length, items: BOOKS.slice((page - 1) * perPage, page * perPage) };
}

/** @type {Map<string, (...args: any[]) => unknown>} */
const METHODS = new Map([["book.list", listBooks]]);

/**
 * @param {Request} request
 * @returns {Promise<object>}
 */
async function replyTo({ id, op, p, a = [] }) {
  try {
    const method = op === "call" && METHODS.get(p.join("."));
    // The gateway knows this wording, and reports it as "method not found".
    if (!method) throw new Error(`${p.join(".")} is not a function`);
    const args = a.map((arg) => (arg?.__kkrpc_next_arg__ === "value" ? arg.v : arg));
    return { t: "r", id, v: await method(...args) };
  } catch (thrown) {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    return { t: "r", id, e: { ...error, n: error.name, m: error.message, s: error.stack } };
  }
}

// stdout is for replies. Log with console.error: stderr goes to the gateway's log.
createInterface({ input: process.stdin }).on("line", async (line) => {
  /** @type {Request} */
  const request = JSON.parse(line);
  if (request.t === "q") console.log(JSON.stringify(await replyTo(request)));
});
