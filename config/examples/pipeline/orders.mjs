// A kkrpc worker with one method: ofUser(id).
import { createInterface } from "node:readline";

const ORDERS = [
  { user: 7, item: "punched cards", parcel: "P-1" },
  { user: 8, item: "slide rule", parcel: "P-2" },
  { user: 7, item: "brass gears", parcel: "P-3" },
];

for await (const line of createInterface({ input: process.stdin })) {
  /** @type {{ id: string, a?: any[] }} */
  const { id, a = [] } = JSON.parse(line);
  const [user] = a.map((argument) => (argument?.__kkrpc_next_arg__ === "value" ? argument.v : argument));
  console.log(JSON.stringify({ t: "r", id, v: ORDERS.filter((order) => order.user === user) }));
}
