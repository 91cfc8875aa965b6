// The list of routes, with its filter. It is one stop for Tab, and the arrow keys move within it.
import { byId, compact, controlById, counted, duration, element, setText, tag } from "./dom.js";
import { sparkline } from "./rates.js";
import { routeFor } from "./state.js";

/** @import { Rates } from "./rates.js" */
/** @import { Route } from "./state.js" */

const SHOWN_ROUTES = 2000;
/** @type {Record<string, number>} */
const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };

/** A route's button, which stays the same element so that it keeps focus and clicks while its figures change. */
class RouteEntry {
  #counts = element("span");
  #faults = element("span", { class: "failed" });
  #rate = element("span", { class: "muted figure" });
  #chart = sparkline([]);
  #charted = "";

  /** @param {Route} route @param {(route: Route) => void} onPick */
  constructor(route, onPick) {
    const tags = [
      route.stream && `${route.stream} stream`,
      route.callback !== undefined && "callback",
      route.schema && "schema",
    ];
    this.button = element(
      "button",
      { class: "entry", type: "button", tabindex: "-1", title: route.description },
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
    this.row = element("li", {}, this.button);
    this.button.onclick = () => onPick(route);
  }

  /** @param {Route} route @param {Rates} rates */
  update(route, rates) {
    const { calls, faults, microseconds } = route;
    setText(this.#counts, calls > 0 ? ` · ${counted(calls, "call")} · ${duration(microseconds / calls / 1000)}` : "");
    setText(this.#faults, faults > 0 ? ` · ${compact(faults)} failed` : "");
    setText(this.#rate, `${compact(rates.latest(route))}/s`);
    const history = rates.history(route);
    if (String(history) !== this.#charted) this.#chart.replaceChildren(...sparkline(history).children);
    this.#charted = String(history);
  }
}

export class RouteList {
  #list = byId("routes");
  #filter = controlById("filter");
  #rates;
  #onPick;
  /** @type {Route[]} */
  #routes = [];
  /** @type {Map<string, RouteEntry>} Each is made when it is first shown. */
  #entries = new Map();
  /** What the entries were made from. */
  #built = "";
  /** @type {HTMLElement[]} */
  #buttons = [];
  /** @type {HTMLElement | undefined} */
  #tabStop;
  /** @type {string | undefined} */
  #current;

  /** @param {Rates} rates @param {(route: Route, method?: string) => void} onPick */
  constructor(rates, onPick) {
    this.#rates = rates;
    this.#onPick = onPick;
    this.#filter.oninput = () => {
      this.#draw();
      this.#list.scrollTop = 0;
    };
    this.#filter.onkeydown = (event) => {
      if (event.isComposing || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
      event.preventDefault();
      if (event.key === "Enter") this.#buttons[0]?.click();
      else this.#buttons[0]?.focus();
    };
    this.#list.onkeydown = (event) => this.#move(event);
    this.#list.addEventListener("focusin", ({ target }) =>
      this.#setTabStop(this.#buttons.find((each) => each === target)),
    );
  }

  /** @param {Route[]} routes */
  show(routes) {
    this.#routes = routes;
    const source = JSON.stringify(routes.map((route) => ({ ...route, calls: 0, faults: 0, microseconds: 0 })));
    if (source !== this.#built) {
      const [focused] = [...this.#entries].find(([, { button }]) => button === document.activeElement) ?? [];
      this.#built = source;
      this.#entries.clear();
      this.#draw();
      if (focused !== undefined) (this.#entries.get(focused)?.button ?? this.#filter).focus();
    }
    for (const route of routes) this.#entries.get(route.match)?.update(route, this.#rates);
  }

  /**
   * Marks the route that the form's method goes by.
   * @param {string} [match]
   */
  mark(match) {
    if (match !== this.#current) this.#entries.get(this.#current ?? "")?.button.removeAttribute("aria-current");
    this.#current = match;
    this.#entries.get(match ?? "")?.button.setAttribute("aria-current", "true");
  }

  /** The route that the filter's text would go by, if it were a method. */
  #routeOfFilter() {
    const text = this.#filter.value.trim();
    return text && !text.endsWith("*") ? routeFor(this.#routes, text) : undefined;
  }

  /** The best match comes first, for Enter. A route with `*` takes half-typed names too, so it comes last. */
  #matching() {
    const wanted = this.#filter.value.trim().toLowerCase();
    const mentioning = this.#routes.filter((route) =>
      `${route.match} ${route.upstream} ${route.description}`.toLowerCase().includes(wanted),
    );
    const taker = this.#routeOfFilter();
    if (!taker) return mentioning;
    const others = mentioning.filter((route) => route !== taker);
    return taker.match === this.#filter.value.trim() ? [taker, ...others] : [...others, taker];
  }

  /** @param {Route} route */
  #pick(route) {
    const text = this.#filter.value.trim();
    const isMethod = this.#routeOfFilter()?.match === route.match && `${text}*` !== route.match;
    this.#onPick(route, isMethod ? text : undefined);
  }

  /** @param {Route} route */
  #entryOf(route) {
    let entry = this.#entries.get(route.match);
    if (!entry) {
      this.#entries.set(route.match, (entry = new RouteEntry(route, (picked) => this.#pick(picked))));
      entry.update(route, this.#rates);
    }
    return entry;
  }

  #draw() {
    const matching = this.#matching();
    const shown = matching.slice(0, SHOWN_ROUTES).map((route) => this.#entryOf(route));
    const rows = shown.map(({ row }) => row);
    const more = matching.length - shown.length;
    if (more > 0) rows.push(element("li", { class: "entry muted" }, `${more} more; filter to see them`));
    this.#list.replaceChildren(...rows);
    this.#buttons = shown.map(({ button }) => button);
    this.#setTabStop(this.#buttons[0]);
    this.mark(this.#current);
  }

  /** @param {HTMLElement} [button] */
  #setTabStop(button) {
    if (!button) return;
    this.#tabStop?.setAttribute("tabindex", "-1");
    (this.#tabStop = button).tabIndex = 0;
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    if (!Object.hasOwn(STEPS, event.key)) return;
    event.preventDefault();
    const index = this.#buttons.findIndex((button) => button === event.target) + STEPS[event.key];
    if (index < 0 && event.key === "ArrowUp") this.#filter.focus();
    else this.#buttons[Math.max(Math.min(index, this.#buttons.length - 1), 0)]?.focus();
  }
}
