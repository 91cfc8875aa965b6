// Polls the gateway, and asks for a token when it wants one.
import { byId, controlById, setPill, setText } from "./dom.js";
import { CallForm } from "./form.js";
import { Overview } from "./overview.js";
import { fetchState } from "./state.js";

const POLL_MS = 1000;

/** @type {CallForm} */
const form = new CallForm((match) => overview.mark(match));
const overview = new Overview((route) => form.pick(route));

/** @param {string} problem @returns {Promise<string>} */
function askForToken(problem) {
  const [signIn, input] = [byId("sign-in"), controlById("token")];
  setPill(byId("health"), "plain", "Locked");
  setText(byId("sign-in-problem"), problem);
  byId("totals").replaceChildren();
  byId("main").hidden = true;
  signIn.hidden = false;
  input.focus();
  return new Promise((resolve) => {
    signIn.onsubmit = (event) => {
      event.preventDefault();
      resolve(input.value.trim());
      input.value = "";
    };
  });
}

async function poll() {
  for (let token = ""; ;) {
    const state = await fetchState(token).catch(() => undefined);
    if (state && "refusal" in state) {
      token = await askForToken(token && `Refused: ${state.refusal}`);
      continue;
    }
    document.body.classList.toggle("stale", !state);
    if (state) {
      byId("sign-in").hidden = true;
      byId("main").hidden = false;
      overview.show(state);
      form.show(state, token);
    } else {
      setPill(byId("health"), "bad", "Unreachable");
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    // A hidden tab draws no frames, so it stops polling.
    await new Promise(requestAnimationFrame);
  }
}

poll();
