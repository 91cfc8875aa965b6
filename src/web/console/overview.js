// The live part of the page: totals, upstreams and routes.
import { byId, compact, counted, element, setPill, tag } from "./dom.js";
import { Rates } from "./rates.js";
import { RouteList } from "./routes.js";

/** @import { Route, State, Upstream } from "./state.js" */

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

export class Overview {
  #rates = new Rates();
  /** What the list of upstreams was last built from. */
  #built = "";

  /** @param {(route: Route, method?: string) => void} onPick */
  constructor(onPick) {
    this.routes = new RouteList(this.#rates, onPick);
  }

  /** @param {State} state */
  show(state) {
    this.#rates.sample(state.routes);
    document.body.classList.toggle("routes-only", Boolean(state.routesOnly));
    if (state.routesOnly) {
      setPill(byId("health"), "plain", "Signed in");
    } else {
      this.#showTotals(state);
      this.#showUpstreams(state.upstreams);
    }
    this.routes.show(state.routes);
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
    if (source !== this.#built) byId("upstreams").replaceChildren(...upstreams.map(upstreamEntry));
    this.#built = source;
  }
}
