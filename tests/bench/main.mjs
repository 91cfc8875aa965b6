// Runs the sections of the benchmark and prints their tables as Markdown.
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { barChart } from "./chart.mjs";
import { Bench } from "./measure.mjs";
import { report } from "./report.mjs";
import { http } from "./sections/http.mjs";
import { latency } from "./sections/latency.mjs";
import { memory } from "./sections/memory.mjs";
import { scaling, threads } from "./sections/scaling.mjs";
import { stream, websocket } from "./sections/websocket.mjs";

const SECTIONS = { http, websocket, stream, latency, memory, scaling, threads };
const USAGE = `usage: scripts/bench [--quick] [--write] [${Object.keys(SECTIONS).join(" ")}]`;
const FIGURES = /(<!-- scripts\/bench --write replaces from here -->\n)[^]*(<!-- to here -->)/;

function refuse(cause) {
  console.error(`${cause}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  try {
    return parseArgs({ options: { quick: { type: "boolean" }, write: { type: "boolean" } }, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

function writeDocs(markdown, results) {
  const docs = new URL("../../docs/", import.meta.url);
  const page = new URL("performance.md", docs);
  const figures = `\n![Gateway CPU per call](performance.svg)\n\n${markdown}\n\n`;
  writeFileSync(page, readFileSync(page, "utf8").replace(FIGURES, (_, start, end) => start + figures + end));
  writeFileSync(new URL("performance.svg", docs), barChart(results.flatMap(({ charts = [] }) => charts)));
}

const { values: options, positionals: chosen } = readArguments();
for (const name of chosen) if (!Object.hasOwn(SECTIONS, name)) refuse(`no section is called ${name}`);
if (options.write && chosen.length > 0) refuse("--write replaces all the figures, so it takes no sections");

const bench = new Bench(options.quick ? { rounds: 1, seconds: 1 } : { rounds: 5, seconds: 1 });
const results = [];
for (const name of chosen.length > 0 ? chosen : Object.keys(SECTIONS)) {
  console.error(`== ${name}`);
  results.push(await SECTIONS[name](bench));
}
const markdown = report(results, bench);
console.log(markdown);
if (options.write) writeDocs(markdown, results);
