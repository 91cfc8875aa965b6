// The figures as Markdown. A section gives { title, note, rows, targets, charts }; the first row is the heading.
import { spawnSync } from "node:child_process";
import { availableParallelism, cpus } from "node:os";

/** Three digits, or all those before the point. */
export function figure(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

/** A target that a figure be no more than `limit`. */
export function atMost(work, value, limit, unit) {
  const measured = unit.startsWith("×") ? value.toFixed(2) : figure(value);
  return [work, `${figure(limit)} ${unit}`, measured, value <= limit ? "met" : "**missed**"];
}

function table([heading, ...rows]) {
  const rule = heading.map((_, column) => (typeof rows[0][column] === "number" ? "---:" : "---"));
  const line = (cells) => `| ${cells.map((cell) => (typeof cell === "number" ? figure(cell) : cell)).join(" | ")} |`;
  return [heading, rule, ...rows].map(line).join("\n");
}

function versionOf(program, option) {
  const { stdout, stderr } = spawnSync(program, [option], { encoding: "utf8" });
  return `${stdout}${stderr}`.match(/\d+\.\d+\.\d+/)?.[0] ?? "of unknown version";
}

export function report(sections, { rounds }) {
  const setting =
    `Measured on ${availableParallelism()} cores of ${cpus()[0].model}, with nginx ${versionOf("nginx", "-v")}, ` +
    `HAProxy ${versionOf("haproxy", "-v")} and Node.js ${process.versions.node}. ` +
    (rounds > 1 ? `Medians of ${rounds} rounds.` : "One round only.");
  return [
    setting,
    "## Targets",
    table([["Work", "At most", "Measured", ""], ...sections.flatMap(({ targets }) => targets)]),
    ...sections.flatMap(({ title, note, rows }) => [`## ${title}`, note, table(rows)]),
  ].join("\n\n");
}
