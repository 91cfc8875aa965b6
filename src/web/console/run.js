// Shows one call as it goes: its frames, and its result, items or fault.
import { byId, counted, duration, element, setPill, setText } from "./dom.js";
import { highlight, isObject, pretty } from "./json.js";
import { KEPT_ROWS, Tail } from "./tail.js";

/** @import { Tone } from "./dom.js" */
/** @import { View } from "./tail.js" */

const KEPT_CHARACTERS = 50_000_000;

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
  /** Aborted once nothing more can come of the call. */
  signal = this.#ending.signal;
  #started = performance.now();
  #frames = new Tail(byId("frames"), "Connecting…");
  #results = new Tail(byId("result"), "Waiting for the answer…");
  #counts = { frames: 0, items: 0, callbacks: 0, characters: 0 };
  /** @type {string[]} */
  #lines = [];
  /** How long the outcome took, once there is one. */
  #took = "";
  #mayCallBack;
  #adviceOn;

  /**
   * @param {boolean} hasCallback
   * @param {(result: unknown) => string} adviceOn Gives a note to show below a result, or "".
   */
  constructor(hasCallback, adviceOn) {
    this.#mayCallBack = hasCallback;
    this.#adviceOn = adviceOn;
    for (const id of ["summary", "frame-count"]) setText(byId(id), "");
    setPill(byId("outcome"), "busy", "Waiting");
    byId("result-actions").hidden = true;
  }

  /** The result, or the items and callbacks a line each, with those that the list no longer shows. */
  text = () => this.#lines.join("\n");

  /** @param {"sent" | "received" | "note"} direction @param {string} text */
  frame(direction, text) {
    if (this.signal.aborted) return;
    const view = this.#counts.items + this.#counts.callbacks > 0 ? "end" : "start";
    if (direction === "note")
      return this.#frames.add(() => row("plain", "·", [element("span", { class: "muted" }, text)]), view);
    const [time, sent] = [this.#elapsed(), direction === "sent"];
    this.#frames.add(() => row(sent ? "busy" : "good", sent ? "→" : "←", highlight(text), time), view);
    const count = ++this.#counts.frames;
    setText(byId("frame-count"), counted(count, "frame") + (count > KEPT_ROWS ? `, the last ${KEPT_ROWS} shown` : ""));
  }

  /** @param {unknown} args */
  callback(args) {
    if (this.signal.aborted) return;
    this.#counts.callbacks++;
    this.#show("callback", args, "end");
    this.#summarise();
  }

  released() {
    this.#mayCallBack = false;
    if (this.#took) this.#close();
  }

  /** @param {unknown} item */
  item(item) {
    if (this.signal.aborted) return;
    this.#show(`#${++this.#counts.items}`, item, "end");
    setPill(byId("outcome"), "busy", "Streaming");
    this.#summarise();
  }

  end() {
    if (this.#counts.items === 0) this.#add(() => row("plain", "", ["The stream had no items."]), "end");
    this.#finish("good", "Complete");
  }

  /** @param {unknown} value */
  result(value) {
    this.#show("", value, "start");
    this.note(this.#adviceOn(value));
    this.#finish("good", "OK");
  }

  /** @param {import("./dialects.js").Fault} fault */
  fault({ name, code, message = "", details }) {
    const title = [name, code].filter((part) => part !== undefined).join(" ");
    this.#keep([title, message].filter(Boolean).join(": "));
    this.#add(() => row("bad", "", [element("b", {}, title), title && "\n", message]), "start");
    if (isObject(details) ? Object.keys(details).some((key) => key !== "name") : details !== undefined)
      this.#show("", details, "same");
    this.#mayCallBack = false;
    this.#finish("bad", "Fault");
  }

  /**
   * The connection is over. After an outcome, that only ends the callbacks.
   * @param {string} message
   */
  disconnected(message) {
    if (!this.#took) return this.fault({ message });
    this.note("The connection has closed, so no more callbacks can come.", "end");
    this.#close();
  }

  stop() {
    if (!this.#took && this.#counts.items === 0) this.note("Stopped before an answer came. The call may still run.");
    this.#finish("plain", "Stopped");
    this.#close();
  }

  /** @param {string} text @param {View} view */
  note(text, view = "same") {
    if (text) this.#add(() => element("li", { class: "note muted" }, text), view);
  }

  #elapsed() {
    return duration(performance.now() - this.#started);
  }

  /** @param {() => HTMLElement} makeRow @param {View} view */
  #add(makeRow, view) {
    if (!this.signal.aborted) this.#results.add(makeRow, view);
  }

  /** @param {string} mark @param {unknown} value @param {View} view */
  #show(mark, value, view) {
    this.#keep(mark ? JSON.stringify(value ?? null) : pretty(value));
    this.#add(() => row("plain", mark, highlight(pretty(value))), view);
  }

  /** @param {string} line */
  #keep(line) {
    if (this.signal.aborted || this.#counts.characters > KEPT_CHARACTERS) return;
    this.#lines.push(line);
    this.#counts.characters += line.length + 1;
    if (this.#counts.characters > KEPT_CHARACTERS) this.#lines.push("The console keeps nothing beyond this point.");
    byId("result-actions").hidden = false;
  }

  #summarise() {
    const { items, callbacks } = this.#counts;
    const parts = [
      items > 0 && counted(items, "item"),
      items + callbacks > KEPT_ROWS && `the last ${KEPT_ROWS} shown`,
      this.#took,
      this.#took && !this.signal.aborted && "listening for callbacks",
    ];
    setText(byId("summary"), parts.filter(Boolean).join(" · "));
  }

  /** @param {Tone} tone @param {string} outcome */
  #finish(tone, outcome) {
    if (this.#took) return;
    this.#took = this.#elapsed();
    setPill(byId("outcome"), tone, outcome);
    if (this.#mayCallBack) this.#draw();
    else this.#close();
  }

  #close() {
    if (this.signal.aborted) return;
    this.#ending.abort();
    this.#draw();
  }

  #draw() {
    this.#summarise();
    this.#frames.draw();
    this.#results.draw();
  }
}
