// Shows one call as it goes: its frames, and its result, items or fault.
import { byId, counted, duration, element, setPill, setText } from "./dom.js";
import { highlight, isObject, pretty } from "./json.js";

/** @import { Tone } from "./dom.js" */

const KEPT_ROWS = 200;

/** A list that keeps its last rows, and is drawn once a frame however fast they come. */
class Tail {
  #list;
  /** @type {(() => HTMLElement)[]} */
  #waiting = [];
  #frame = 0;

  /** @param {HTMLElement} list */
  constructor(list) {
    this.#list = list;
    list.replaceChildren();
  }

  /** @param {() => HTMLElement} makeRow */
  add(makeRow) {
    if (this.#waiting.push(makeRow) > KEPT_ROWS) this.#waiting.shift();
    this.#frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const list = this.#list;
    const follows = list.scrollHeight - list.scrollTop - list.clientHeight < 40;
    list.append(...this.#waiting.splice(0).map((makeRow) => makeRow()));
    while (list.childElementCount > KEPT_ROWS) list.firstElementChild?.remove();
    // A tall last row is read from its start.
    const tall = (list.lastElementChild?.clientHeight ?? 0) > list.clientHeight / 2;
    if (follows && !tall) list.scrollTop = list.scrollHeight;
  }
}

/** @type {(tone: Tone, mark: string, content: (Node | string)[], time?: string) => HTMLElement} */
const row = (tone, mark, content, time) =>
  element(
    "li",
    { "data-tone": tone },
    mark && element("span", { class: "mark" }, mark),
    element("span", { class: "text" }, ...content),
    time ? element("span", { class: "time" }, time) : "",
  );

export class Run {
  #ending = new AbortController();
  /** Aborted once the call has ended in any way. */
  signal = this.#ending.signal;
  #started = performance.now();
  #frames = new Tail(byId("frames"));
  #results = new Tail(byId("result"));
  #counts = { frames: 0, items: 0 };

  constructor() {
    for (const id of ["summary", "frame-count"]) setText(byId(id), "");
    setPill(byId("outcome"), "busy", "Waiting");
  }

  /** @param {"sent" | "received" | "note"} direction @param {string} text */
  frame(direction, text) {
    if (this.signal.aborted) return;
    if (direction === "note")
      return this.#frames.add(() => row("plain", "·", [element("span", { class: "muted" }, text)]));
    const [time, sent] = [this.#elapsed(), direction === "sent"];
    this.#frames.add(() => row(sent ? "busy" : "good", sent ? "→" : "←", highlight(text), time));
    const count = ++this.#counts.frames;
    setText(byId("frame-count"), counted(count, "frame") + (count > KEPT_ROWS ? `, the last ${KEPT_ROWS} shown` : ""));
  }

  /** @param {unknown} args */
  callback(args) {
    this.#show("callback", args);
  }

  /** @param {unknown} item */
  item(item) {
    if (this.signal.aborted) return;
    this.#show(`#${++this.#counts.items}`, item);
    setPill(byId("outcome"), "busy", "Streaming");
    setText(byId("summary"), counted(this.#counts.items, "item"));
  }

  end() {
    if (this.#counts.items === 0) this.#add(() => row("plain", "", ["The stream had no items."]));
    this.#finish("good", "Complete");
  }

  /** @param {unknown} value */
  result(value) {
    this.#show("", value);
    this.#finish("good", "OK");
  }

  /** @param {import("./dialects.js").Fault} fault */
  fault({ name, code, message = "", details }) {
    const title = [name, code].filter((part) => part !== undefined).join(" ");
    this.#add(() => row("bad", "", [element("b", {}, title), title && "\n", message]));
    if (isObject(details) ? Object.keys(details).some((key) => key !== "name") : details !== undefined)
      this.#show("", details);
    this.#finish("bad", "Fault");
  }

  stop() {
    this.#finish("plain", "Stopped");
  }

  #elapsed() {
    return duration(performance.now() - this.#started);
  }

  /** @param {() => HTMLElement} makeRow */
  #add(makeRow) {
    if (!this.signal.aborted) this.#results.add(makeRow);
  }

  /** @param {string} mark @param {unknown} value */
  #show(mark, value) {
    this.#add(() => row("plain", mark, highlight(pretty(value))));
  }

  /** @param {Tone} tone @param {string} outcome */
  #finish(tone, outcome) {
    if (this.signal.aborted) return;
    const { items } = this.#counts;
    setText(byId("summary"), (items > 0 ? `${counted(items, "item")} · ` : "") + this.#elapsed());
    setPill(byId("outcome"), tone, outcome);
    this.#frames.draw();
    this.#results.draw();
    this.#ending.abort();
  }
}
