// @ts-check
// A JSON-RPC worker on stdio. It keeps everything in memory. rpcgate.yaml says who may call each method.
import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { JSONRPCServer } from "json-rpc-2.0";
import { login, register, users } from "./accounts.mjs";

/** @typedef {{ _ctx: { auth: { sub: string, role: string } } }} SignedIn */

/** @type {Map<string, { id: string, owner: string, text: string }>} */
const notes = new Map();

/** @param {string} name */
const notesOf = (name) => [...notes.values()].filter(({ owner }) => owner === name);

/** @type {Record<string, (params: any) => unknown>} */
const methods = {
  "user.register": register,
  "user.login": login,
  "user.logout": () => ({ token: null }),
  /** @param {SignedIn} params */
  "user.me": ({ _ctx }) => ({ name: _ctx.auth.sub, role: _ctx.auth.role }),

  /** @param {SignedIn} params */
  "note.list": ({ _ctx }) => notesOf(_ctx.auth.sub),
  /** @param {SignedIn & { text: string }} params */
  "note.add": ({ text, _ctx }) => {
    const id = randomUUID();
    notes.set(id, { id, owner: _ctx.auth.sub, text });
    return id;
  },
  /** @param {SignedIn & { id: string }} params */
  "note.isMine": ({ id, _ctx }) => notes.get(id)?.owner === _ctx.auth.sub,
  /** @param {{ id: string }} params */
  "note.remove": ({ id }) => notes.delete(id),

  "admin.users": () => [...users.keys()].map((name) => ({ name, notes: notesOf(name).length })),
};

const server = new JSONRPCServer({ errorListener() {} });
for (const [name, method] of Object.entries(methods)) server.addMethod(name, method);

createInterface({ input: process.stdin }).on("line", async (line) => {
  const reply = await server.receiveJSON(line);
  if (reply) console.log(JSON.stringify(reply));
});
