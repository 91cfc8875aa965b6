// The frames on each dialect's page are those that the demo sends.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ANY_PORT } from "../support/gateway.mjs";
import { blocksIn, pagesIn, readPage } from "./support/manual.mjs";
import { Reader } from "./support/reader.mjs";

// The ids that the gateway generates differ from run to run.
const GENERATED_ID = /"(?=[a-z-]*\d)[0-9a-z]{8,}-[0-9a-z]+"/g;

async function replayFrames(wire, block) {
  const actualIds = new Map();
  const withActualIds = (frame) => frame.replace(GENERATED_ID, (shown) => actualIds.get(shown) ?? shown);
  for (const line of block.trim().split("\n")) {
    const [, arrow, frame] = line.match(/^(->|<-) (.*)/);
    if (arrow === "->") {
      wire.send(withActualIds(frame));
      continue;
    }
    const received = (await wire.nextText()).trimEnd();
    for (const [index, shown] of (frame.match(GENERATED_ID) ?? []).entries())
      if (!actualIds.has(shown)) actualIds.set(shown, received.match(GENERATED_ID)?.[index]);
    assert.equal(received, withActualIds(frame));
  }
}

for (const path of pagesIn("docs/dialects")) {
  test(path, async (t) => {
    const page = readPage(path);
    const reader = new Reader(t);
    await reader.type("rpcgate demo");
    const [demo] = reader.gateways;
    let wire = await demo.wire(t, page.match(/`ws:\/\/127\.0\.0\.1:8080(\S+)`/)[1]);
    assert.match(page, /```frames/);
    for (const { language, text } of blocksIn(page)) {
      if (language === "frames") {
        await replayFrames(wire, text);
      } else if (language === "console") {
        await reader.replay(text);
      } else {
        // A config puts a second gateway in front of the demo, and the frames after it go there.
        const config = text.replace("http://127.0.0.1:8081", ANY_PORT).replace("127.0.0.1:8080", new URL(demo.url).host);
        reader.save("rpcgate.yaml", config);
        await reader.type("rpcgate serve -c rpcgate.yaml");
        wire = await reader.gateways.at(-1).wire(t, page.match(/`ws:\/\/127\.0\.0\.1:8081(\S+)`/)[1]);
      }
    }
  });
}
