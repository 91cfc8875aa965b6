// Polls the gateway, and asks for a token when it wants one.
import { byId, setPill } from "./dom.js";
import { CallForm } from "./form.js";
import { Overview } from "./overview.js";
import { SignIn } from "./sign-in.js";
import { fetchState } from "./state.js";

const POLL_MS = 1000;

/** @type {CallForm} */
const form = new CallForm((match) => overview.routes.mark(match));
const overview = new Overview((route, method) => form.pick(route, method));
const signIn = new SignIn();

/**
 * Without a time, only the signal ends the pause.
 * @type {(signal: AbortSignal, milliseconds?: number) => Promise<unknown>}
 */
const pause = (signal, milliseconds) =>
  new Promise((resolve) => {
    signal.onabort = resolve;
    if (milliseconds) setTimeout(resolve, milliseconds);
  });

async function poll() {
  for (;;) {
    const { token, signal } = signIn;
    const state = await fetchState(token, signal).catch(() => undefined);
    if (signal.aborted) continue;
    if (state && "refusal" in state) {
      signIn.ask(state.refusal);
      await pause(signal);
      continue;
    }
    document.body.classList.toggle("stale", !state);
    if (state) {
      signIn.close();
      overview.show(state);
      form.show(state, token);
    } else {
      setPill(byId("health"), "bad", "Unreachable");
      signIn.postpone();
    }
    await pause(signal, POLL_MS);
    // A hidden tab draws no frames, so it stops polling.
    await new Promise(requestAnimationFrame);
  }
}

poll();
