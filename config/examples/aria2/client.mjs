// Downloads a file with aria2, from Cap'n Web: client.mjs [URL]
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { newHttpBatchRpcSession } from "capnweb";

const gateway = process.env.GATEWAY_URL ?? "http://127.0.0.1:8080";
const token = `token:${process.env.ARIA2_SECRET}`;
/** @returns {any} */
const batch = () => newHttpBatchRpcSession(`${gateway}/capnweb`);

// One request starts the download and asks after it, though the second call needs the id that the first returns.
const { downloads } = batch();
let download = await downloads.status(token, downloads.add(token, [process.argv[2] ?? `${gateway}/openrpc.json`]));

while (download.status === "waiting" || download.status === "active") {
  await sleep(100);
  download = await batch().downloads.status(token, download.gid);
}
console.log(`${basename(download.files[0].path)}: ${download.errorMessage || download.status}`);
