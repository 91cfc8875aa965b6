// A program behaves through the gateway as it does when connected directly. SESSIONS=N tries more seeds.
import { test } from "node:test";
import { capnweb } from "./capnweb-script.mjs";
import { jsonrpc } from "./jsonrpc-script.mjs";
import { compareSessions } from "./session.mjs";

const SESSIONS = Number(process.env.SESSIONS ?? 4);

for (const script of [capnweb, jsonrpc]) {
  for (const session of ["shared", "per-client"]) {
    for (let seed = 1; seed <= SESSIONS; seed++) {
      test(`${script.dialect}, ${session}, seed ${seed}: both ends see what they see directly`, (t) =>
        compareSessions(t, script, { seed, session }));
    }
  }
}
