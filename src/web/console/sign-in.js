// The form that asks for a token.
import { byId, controlById, setPill, setText } from "./dom.js";

export class SignIn {
  /** The last one that was submitted. */
  token = "";
  #form = byId("sign-in");
  #input = controlById("token");
  #submitted = new AbortController();

  constructor() {
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.token = this.#input.value.trim();
      this.#input.value = "";
      setText(byId("sign-in-problem"), "");
      this.#submitted.abort();
      this.#submitted = new AbortController();
    };
  }

  /** Aborts when another token is submitted, which outdates whatever was asked with this one. */
  get signal() {
    return this.#submitted.signal;
  }

  /** @param {string} refusal */
  ask(refusal) {
    setPill(byId("health"), "plain", "Locked");
    setText(byId("sign-in-problem"), this.token && `Refused: ${refusal}`);
    byId("totals").replaceChildren();
    byId("main").hidden = true;
    this.#form.hidden = false;
    this.#input.focus();
  }

  postpone() {
    setText(byId("sign-in-problem"), "The gateway cannot be reached. Your last token is tried when it is back.");
  }

  close() {
    if (this.#form.hidden && !byId("main").hidden) return;
    const hadFocus = this.#form.contains(document.activeElement);
    this.#form.hidden = true;
    byId("main").hidden = false;
    if (hadFocus) byId("filter").focus();
  }
}
