import assert from "node:assert/strict";
import { expose as exposeWithStreams } from "./streaming.mjs";

/** The library's main entry cannot stream, so a page that streams through it must fail here too. */
export function expose(api, transport) {
  const { send } = transport;
  transport.send = (text) => {
    assert.doesNotMatch(text, /__kkrpc_next_stream__/, "only kkrpc/streaming can stream");
    return send(text);
  };
  return exposeWithStreams(api, transport);
}
