// Three dependent calls in one HTTP request: client.mjs [NAME]
import { newHttpBatchRpcSession } from "capnweb";

const gateway = process.env.GATEWAY_URL ?? "http://127.0.0.1:8080";
/** @type {any} */
const api = newHttpBatchRpcSession(`${gateway}/capnweb`);

// Nothing is sent until the first await, so `user.id` and `order.parcel` stand for values that do not exist yet.
const user = api.users.find(process.argv[2] ?? "ada");
const orders = api.orders.of(user.id);
const report = orders.map((/** @type {any} */ order) => ({
  item: order.item,
  status: api.parcels.track(order.parcel),
}));

for (const { item, status } of await report) console.log(`${item}: ${status}`);
