// An xRPC worker with one method: track({ parcel }).
import { createInterface } from "node:readline";

const STATUSES = new Map([
  ["P-1", "delivered"],
  ["P-3", "in transit"],
]);

for await (const line of createInterface({ input: process.stdin })) {
  /** @type {{ id?: string | number, params?: { parcel: string } }} */
  const { id, params } = JSON.parse(line);
  if (id != null) console.log(JSON.stringify({ id, result: STATUSES.get(params?.parcel ?? "") ?? "unknown" }));
}
