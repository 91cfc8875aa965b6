// How busy each route is, and a picture of that.

/** @import { Route } from "./state.js" */

const SAMPLES = 30;

/** Each route's calls per second, over the last polls. */
export class Rates {
  /** @type {Map<string, { calls: number, history: number[] }>} */
  #routes = new Map();
  #sampledAt = 0;

  /** @param {Route[]} routes */
  sample(routes) {
    const seconds = (performance.now() - this.#sampledAt) / 1000;
    this.#sampledAt = performance.now();
    this.#routes = new Map(
      routes.map(({ match, calls }) => {
        const before = this.#routes.get(match) ?? { calls, history: Array(SAMPLES).fill(0) };
        // A restarted gateway counts from zero again.
        return [match, { calls, history: [...before.history.slice(1), Math.max(calls - before.calls, 0) / seconds] }];
      }),
    );
  }

  /** @param {Route} route */
  history = (route) => this.#routes.get(route.match)?.history ?? [];
  /** @param {Route} route */
  latest = (route) => this.history(route).at(-1) ?? 0;
}

/** @param {number[]} history */
export function sparkline(history) {
  const [svg, line] = ["svg", "polyline"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  const peak = Math.max(...history, 1);
  const points = history.map((rate, index) => `${(index * 90) / (SAMPLES - 1)},${19 - (rate / peak) * 17}`);
  // The area's corners lie outside the picture, so only its top edge shows as a line.
  line.setAttribute("points", ["-2,22", ...points, "92,22"].join(" "));
  line.classList.toggle(
    "idle",
    history.every((rate) => rate === 0),
  );
  svg.setAttribute("class", "spark figure");
  svg.setAttribute("aria-hidden", "true");
  svg.append(line);
  return svg;
}
