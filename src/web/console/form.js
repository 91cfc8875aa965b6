// The form that makes a call, and the curl command that follows it.
import { DIALECTS } from "./dialects.js";
import { byId, controlById, element, setText } from "./dom.js";
import { isObject, parse } from "./json.js";
import { CALLBACK, ITEMS, template, withParam } from "./params.js";
import { Run } from "./run.js";
import { routeFor, takesStream } from "./state.js";
import { curlCommand, TRANSPORTS } from "./transports.js";

/** @import { Route, State } from "./state.js" */

const form = /** @type {HTMLFormElement} */ (byId("call"));
const method = controlById("method");

/** @param {string} name */
const chosen = (name) => String(new FormData(form).get(name));
/** @param {string} name @param {string} value */
const choice = (name, value) => /** @type {HTMLInputElement} */ (form.querySelector(`[name=${name}][value=${value}]`));

/** @type {(id: string, fits: (value: any) => boolean, rule: string) => any} */
function readJson(id, fits, rule) {
  const text = controlById(id).value.trim();
  let value;
  try {
    value = text === "" ? undefined : parse(text);
  } catch (error) {
    throw new Error(`${rule}: ${/** @type {Error} */ (error).message}`, { cause: error });
  }
  if (!fits(value)) throw new Error(`${rule}.`);
  return value;
}

export class CallForm {
  /** @type {State | undefined} */
  #state;
  #token = "";
  #onRoute;
  /** @type {Run | undefined} */
  #run;

  /** @param {(match?: string) => void} onRoute Told which route the method goes by. */
  constructor(onRoute) {
    this.#onRoute = onRoute;
    for (const [value, { label }] of Object.entries(DIALECTS))
      byId("dialects").append(element("label", {}, element("input", { type: "radio", name: "dialect", value }), label));
    form.oninput = () => {
      setText(byId("problem"), "");
      this.#refresh();
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#send();
    };
    form.onkeydown = (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
    };
    byId("stop").onclick = () => this.#run?.stop();
    byId("copy").onclick = () => this.#copy();
  }

  /** @param {State} state @param {string} token */
  show(state, token) {
    const isFirst = !this.#state;
    [this.#state, this.#token] = [state, token];
    const offered = Object.keys(DIALECTS).filter((name) => state.endpoints.some(({ dialect }) => dialect === name));
    for (const name of Object.keys(DIALECTS)) choice("dialect", name).disabled = !offered.includes(name);
    if (offered.length > 0 && !offered.includes(chosen("dialect"))) choice("dialect", offered[0]).checked = true;
    if (isFirst && state.routes.length > 0) this.#fill(state.routes[0]);
    this.#refresh();
  }

  /** @param {Route} route */
  pick(route) {
    this.#fill(route);
    this.#refresh();
    (route.match.endsWith("*") ? method : byId("params")).focus();
  }

  /** @param {Route} route */
  #fill(route) {
    method.value = route.match.replace(/\*$/, "");
    controlById("params").value = template(route);
    if (route.stream || route.callback !== undefined) choice("transport", "websocket").checked = true;
    setText(byId("problem"), "");
  }

  #route() {
    return routeFor(this.#state?.routes ?? [], method.value.trim());
  }

  /**
   * Throws what is wrong with the form.
   * @param {string} transport
   */
  #read(transport) {
    const endpoint = this.#state?.endpoints.find(({ dialect }) => dialect === chosen("dialect"));
    if (!endpoint) throw new Error("This listener has no path for these dialects.");
    const route = this.#route();
    const fits = (/** @type {unknown} */ value) => value === undefined || isObject(value) || Array.isArray(value);
    const call = {
      method: method.value.trim(),
      route,
      params: readJson("params", fits, "Params must be a JSON object or array"),
    };
    if (transport === "http" && takesStream(route)) throw new Error("A stream argument needs a WebSocket.");
    if (transport === "http" || !route) return { endpoint, call };
    if (endpoint.codec === "msgpack") throw new Error("This listener's WebSockets speak MessagePack; choose HTTP.");
    if (route.callback !== undefined) call.params = withParam(call.params, route, route.callback, CALLBACK);
    if (!takesStream(route)) return { endpoint, call };
    const items = readJson("items", Array.isArray, "Stream items must be a JSON array");
    return { endpoint, call: { ...call, items, params: withParam(call.params, route, route.streamParam, ITEMS) } };
  }

  #refresh() {
    const route = this.#route();
    this.#onRoute(route?.match);
    byId("items-field").hidden = !takesStream(route);
    const unrouted = method.value.trim() ? "no route matches" : "";
    setText(byId("route-hint"), route ? route.description || `goes to ${route.upstream}` : unrouted);
    let command;
    try {
      const { endpoint, call } = this.#read("http");
      command = curlCommand(endpoint, call, Boolean(this.#state?.auth));
    } catch (error) {
      command = `# ${/** @type {Error} */ (error).message.replaceAll(/\s+/g, " ")}`;
    }
    setText(byId("curl"), command);
    controlById("copy").disabled = command.startsWith("#");
  }

  async #send() {
    const transport = chosen("transport");
    let job;
    try {
      job = this.#read(transport);
      DIALECTS[job.endpoint.dialect].open(job.call);
    } catch (error) {
      return setText(byId("problem"), /** @type {Error} */ (error).message);
    }
    this.#run?.stop();
    const run = (this.#run = new Run());
    // Most calls are over before the button could be used, and it would only flicker.
    const offerStop = setTimeout(() => (byId("stop").hidden = false), 200);
    run.signal.addEventListener("abort", () => {
      clearTimeout(offerStop);
      byId("stop").hidden = true;
    });
    try {
      await TRANSPORTS[transport]({ ...job, token: this.#token, to: run, signal: run.signal });
      run.fault({ message: "The answer ended without an outcome." });
    } catch (error) {
      run.fault({ message: /** @type {Error} */ (error).message });
    }
  }

  /** Where there is no clipboard, as on plain HTTP beyond loopback, the command is left selected. */
  async #copy() {
    try {
      await navigator.clipboard.writeText(byId("curl").textContent ?? "");
      setText(byId("copy"), "Copied");
      setTimeout(() => setText(byId("copy"), "Copy"), 1500);
    } catch {
      getSelection()?.selectAllChildren(byId("curl"));
    }
  }
}
