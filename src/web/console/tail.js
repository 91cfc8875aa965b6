// A list that keeps its last rows, and is drawn once a frame however fast they come.

export const KEPT_ROWS = 200;
const NEAR_PIXELS = 40;

/** @typedef {"start" | "end" | "same"} View What a new row brings into view: its start, its end, or nothing new. */

export class Tail {
  #list;
  /** @type {{ makeRow: () => HTMLElement, view: View }[]} */
  #waiting = [];
  #frame = 0;
  /** Where the last drawing scrolled to. A reader who has moved elsewhere is left there. */
  #scrolledTo = 0;

  /** @param {HTMLElement} list @param {string} placeholder */
  constructor(list, placeholder) {
    this.#list = list;
    list.dataset.empty = placeholder;
    list.replaceChildren();
  }

  /** @param {() => HTMLElement} makeRow @param {View} view */
  add(makeRow, view) {
    if (this.#waiting.push({ makeRow, view }) > KEPT_ROWS) this.#waiting.shift();
    this.#frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const list = this.#list;
    const follows =
      list.scrollTop === this.#scrolledTo || list.scrollHeight - list.scrollTop - list.clientHeight < NEAR_PIXELS;
    const added = this.#waiting.splice(0).map(({ makeRow, view }) => ({ row: makeRow(), view }));
    list.append(...added.map(({ row }) => row));
    while (list.childElementCount > KEPT_ROWS) list.firstElementChild?.remove();
    const last = added.filter(({ view }) => view !== "same").at(-1);
    if (follows && last) list.scrollTop = last.view === "start" ? last.row.offsetTop : list.scrollHeight;
    this.#scrolledTo = follows ? list.scrollTop : -1;
  }
}
