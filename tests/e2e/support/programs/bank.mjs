// A nested API that records what reaches its guarded members: bank.mjs kkrpc|kkrpc-0|capnweb
import { RpcTarget } from "capnweb";
import { NodeIo, RPCChannel } from "kkrpc";
import { sessionOn } from "../../peers/capnweb.mjs";
import { serveObject } from "../../peers/kkrpc.mjs";
import { lineLink } from "../links.mjs";

const seen = { amounts: [], pages: [], roles: [], draws: 0, wipes: 0 };
const show = (value) => JSON.stringify(value) ?? "undefined";

class Admin extends RpcTarget {
  role(params) {
    seen.roles.push(show(params?._ctx?.auth?.role));
    return params?._ctx?.auth?.role ?? "none";
  }
}

class Vault extends RpcTarget {
  wipe() {
    return ++seen.wipes;
  }
}

const api = {
  level: 1,
  items: [1, 2],
  account: { name: "ada", pin: "the pin" },
  pay(amount) {
    seen.amounts.push(show(amount));
    return `paid ${show(amount)} (the source)`.replace(" (the source)", "");
  },
  search: (query) => seen.pages.push(show(query?.page)),
  draw: () => ++seen.draws,
  admin: new Admin(),
  vault: new Vault(),
  safe: { wipe: () => ++seen.wipes, code: "the code" },
  wipe: () => ++seen.wipes,
  isFive: (amount) => amount === 5,
  jobs: { apply: (name) => `applied ${name}` },
  open: () => new Admin(),
  each: (amounts, callback) => Promise.all(amounts.map((amount) => callback(amount))),
  isDraw: (candidate) => candidate === api.draw,
  isOpen: (candidate) => candidate === api.open,
  audit: () => JSON.stringify({ ...seen, level: api.level, items: api.items }),
};

const link = () => lineLink(process.stdin, process.stdout);
const servers = {
  kkrpc: () => serveObject(link(), api),
  capnweb: () => sessionOn(link(), api),
  "kkrpc-0": () => new RPCChannel(new NodeIo(process.stdin, process.stdout), { expose: api }),
};
// The read loop of kkrpc 0.2 never ends by itself.
process.stdin.on("end", () => process.exit(0));
servers[process.argv[2]]();
