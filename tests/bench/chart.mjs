// Horizontal bars in SVG, one panel for each { title, bars: [name, value][] }. Every panel has its own scale from zero.
import { figure } from "./report.mjs";

const WIDTH = 720;
const BARS_AT = 210;
const LONGEST_BAR = 420;
const ROW = 24;

export function barChart(panels) {
  const parts = [];
  let y = 0;
  for (const { title, bars } of panels) {
    y += ROW * 1.5;
    parts.push(`<text x="16" y="${y}" font-weight="bold">${title}</text>`);
    const largest = Math.max(...bars.map(([, value]) => value));
    for (const [name, value] of bars) {
      y += ROW;
      const length = Math.round((value / largest) * LONGEST_BAR);
      const colour = name.startsWith("rpcgate") ? "#0969da" : "#afb8c1";
      parts.push(
        `<text x="${BARS_AT - 8}" y="${y}" text-anchor="end">${name}</text>`,
        `<rect x="${BARS_AT}" y="${y - 14}" width="${length}" height="18" fill="${colour}"/>`,
        `<text x="${BARS_AT + length + 6}" y="${y}">${figure(value)} µs</text>`,
      );
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + ROW}" font-family="sans-serif" font-size="14" fill="#1f2328">`,
    "<title>Gateway CPU per call; shorter is better</title>",
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...parts,
    "</svg>\n",
  ].join("\n");
}
