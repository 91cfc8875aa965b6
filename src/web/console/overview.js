// The live part of the page: totals, upstreams and routes.
import { byId, compact, controlById, counted, duration, element, setPill, setText } from "./dom.js";

/** @import { Route, State, Upstream } from "./state.js" */

const SAMPLES = 30;
const SHOWN_ROUTES = 200;

/** Each route's calls per second, over the last polls. */
class Rates {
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
function sparkline(history) {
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

/** @param {string} text */
const tag = (text) => element("span", { class: "tag" }, text);

/** @param {Upstream} upstream */
function upstreamEntry({ name, dialect, perClient, ready, trouble, instances, instancesUp, restarts }) {
  const pill = element("span", { class: "pill" });
  if (perClient) setPill(pill, "plain", "per client");
  else if (!ready) setPill(pill, "bad", "down");
  else
    setPill(
      pill,
      instancesUp < instances ? "warn" : "good",
      instances > 1 ? `${instancesUp} of ${instances} up` : "up",
    );
  const notes = [trouble, restarts > 0 && counted(restarts, "restart")].filter(Boolean).join(" · ");
  return element(
    "li",
    { class: "entry" },
    element("span", { class: "name" }, element("b", {}, name), tag(dialect)),
    pill,
    notes && element("span", { class: "muted wide" }, notes),
  );
}

/** A route's button, which stays the same element so that it keeps focus and clicks while its figures change. */
class RouteEntry {
  #counts = element("span");
  #faults = element("span", { class: "failed" });
  #rate = element("span", { class: "muted figure" });
  #chart = sparkline([]);

  /** @param {Route} route @param {(route: Route) => void} onPick */
  constructor(route, onPick) {
    const tags = [
      route.stream && `${route.stream} stream`,
      route.callback !== undefined && "callback",
      route.schema && "schema",
    ];
    this.button = element(
      "button",
      { class: "entry", type: "button", title: route.description },
      element(
        "span",
        { class: "name" },
        element("b", { class: "code" }, route.match),
        ...tags.filter(Boolean).map(tag),
      ),
      this.#chart,
      element("span", { class: "muted" }, route.upstream, this.#counts, this.#faults),
      this.#rate,
    );
    this.button.onclick = () => onPick(route);
  }

  /** @param {Route} route @param {Rates} rates */
  update(route, rates) {
    const { calls, faults, microseconds } = route;
    setText(this.#counts, calls > 0 ? ` · ${counted(calls, "call")} · ${duration(microseconds / calls / 1000)}` : "");
    setText(this.#faults, faults > 0 ? ` · ${compact(faults)} failed` : "");
    setText(this.#rate, `${compact(rates.latest(route))}/s`);
    this.#chart.replaceChildren(...sparkline(rates.history(route)).children);
  }
}

export class Overview {
  #rates = new Rates();
  #onPick;
  /** @type {Route[]} */
  #routes = [];
  /** @type {Map<string, RouteEntry>} */
  #entries = new Map();
  /** What each list was last built from. */
  #built = { routes: "", upstreams: "" };
  /** @type {string | undefined} */
  #current;

  /** @param {(route: Route) => void} onPick */
  constructor(onPick) {
    this.#onPick = onPick;
    byId("filter").oninput = () => this.#showRoutes();
  }

  /** @param {State} state */
  show(state) {
    this.#routes = state.routes;
    this.#rates.sample(state.routes);
    document.body.classList.toggle("routes-only", Boolean(state.routesOnly));
    if (state.routesOnly) {
      setPill(byId("health"), "plain", "Signed in");
    } else {
      this.#showTotals(state);
      this.#showUpstreams(state.upstreams);
    }
    this.#showRoutes();
  }

  /**
   * Marks the route that the form's method goes by.
   * @param {string} [match]
   */
  mark(match) {
    this.#current = match;
    for (const [each, { button }] of this.#entries) button.setAttribute("aria-current", String(each === match));
  }

  /** @param {State} state */
  #showTotals(state) {
    const totals = {
      "calls/s": state.routes.reduce((sum, route) => sum + this.#rates.latest(route), 0),
      connections: state.connections,
      pending: state.callsPending,
      streams: state.streamsOpen,
      references: state.referencesHeld,
    };
    const figures = Object.entries(totals).map(([name, value]) =>
      element("div", {}, element("dt", { class: "muted" }, name), element("dd", {}, compact(value))),
    );
    byId("totals").replaceChildren(...figures);
  }

  /** @param {Upstream[]} upstreams */
  #showUpstreams(upstreams) {
    const down = upstreams.filter(({ ready }) => !ready).length;
    setPill(byId("health"), down > 0 ? "warn" : "good", down > 0 ? `${counted(down, "upstream")} down` : "Ready");
    const source = JSON.stringify(upstreams);
    if (source !== this.#built.upstreams) byId("upstreams").replaceChildren(...upstreams.map(upstreamEntry));
    this.#built.upstreams = source;
  }

  #showRoutes() {
    const wanted = controlById("filter").value.trim().toLowerCase();
    const matching = this.#routes.filter((route) =>
      `${route.match} ${route.upstream} ${route.description}`.toLowerCase().includes(wanted),
    );
    const shown = matching.slice(0, SHOWN_ROUTES);
    const source = JSON.stringify([
      matching.length,
      shown.map((route) => ({ ...route, calls: 0, faults: 0, microseconds: 0 })),
    ]);
    if (source !== this.#built.routes) {
      this.#built.routes = source;
      this.#entries = new Map(shown.map((route) => [route.match, new RouteEntry(route, this.#onPick)]));
      const rows = [...this.#entries.values()].map(({ button }) => element("li", {}, button));
      const more = matching.length - shown.length;
      if (more > 0) rows.push(element("li", { class: "entry muted" }, `${more} more; filter to see them`));
      byId("routes").replaceChildren(...rows);
      this.mark(this.#current);
    }
    for (const route of shown) this.#entries.get(route.match)?.update(route, this.#rates);
  }
}
