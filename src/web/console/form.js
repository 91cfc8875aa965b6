// The form that makes a call, and the curl command that follows it.
import { copyOnClick, saveOnClick } from "./clipboard.js";
import { DIALECTS } from "./dialects.js";
import { byId, controlById, element, setText } from "./dom.js";
import { isObject, parse } from "./json.js";
import { CALLBACK, ITEMS, template, withParam } from "./params.js";
import { Run } from "./run.js";
import { givesStream, routeFor, takesStream } from "./state.js";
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
    const [, line, column] = String(error).match(/line (\d+) column (\d+)/) ?? [];
    const place = line ? ` at line ${line}, column ${column}` : "";
    throw new Error(`${rule}, but this is not valid JSON${place}.`, { cause: error });
  }
  if (!fits(value)) throw new Error(`${rule}.`);
  return value;
}

/** All that the user has put in the form, as text that can be compared. */
const entered = () =>
  JSON.stringify([...new FormData(form).values(), ...["method", "params", "items"].map((id) => controlById(id).value)]);

/** @param {string} transport */
function whyNoCallback(transport) {
  if (chosen("dialect") === "xidl") return "XIDL has no callbacks";
  return transport === "http" ? "A callback needs a WebSocket" : "";
}

/** @param {AbortSignal} until */
function offerStop(until) {
  const stop = byId("stop");
  // Most calls are over before the button could be used, and it would only flicker.
  const timer = setTimeout(() => (stop.hidden = false), 200);
  until.addEventListener("abort", () => {
    clearTimeout(timer);
    if (document.activeElement === stop) byId("send").focus();
    stop.hidden = true;
  });
}

export class CallForm {
  /** @type {State | undefined} */
  #state;
  #token = "";
  #onRoute;
  /** @type {Run | undefined} */
  #run;
  /** What the form held when that call was sent. */
  #sent = "";
  #command = "";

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
    copyOnClick(byId("copy"), () => this.#command);
    copyOnClick(byId("copy-result"), () => this.#run?.text() ?? "");
    saveOnClick(byId("save-result"), () => this.#run?.text() ?? "");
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

  /** @param {Route} route @param {string} [name] A method that goes by the route. */
  pick(route, name) {
    this.#fill(route);
    if (name) method.value = name;
    this.#refresh();
    (route.match.endsWith("*") && !name ? method : byId("params")).focus();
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
      hasCallback: route?.callback !== undefined && !whyNoCallback(transport),
      params: readJson("params", fits, "Params must be a JSON object or array"),
    };
    if (transport === "http" && takesStream(route)) throw new Error("A stream argument needs a WebSocket.");
    if (transport === "http") return { endpoint, call };
    if (endpoint.codec === "msgpack") throw new Error("This listener's WebSockets speak MessagePack; choose HTTP.");
    if (!route) return { endpoint, call };
    if (call.hasCallback) call.params = withParam(call.params, route, route.callback, CALLBACK);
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
    const isEarlier = Boolean(this.#run) && this.#sent !== entered();
    byId("answer").classList.toggle("earlier", isEarlier);
    setText(byId("result-title"), isEarlier ? "Earlier result" : "Result");
    this.#showCurl(route?.callback !== undefined);
  }

  /** @param {boolean} dropsCallback */
  #showCurl(dropsCallback) {
    let remark = dropsCallback ? `# ${whyNoCallback("http")}, so none is sent.\n` : "";
    try {
      const { endpoint, call } = this.#read("http");
      this.#command = curlCommand(endpoint, call, Boolean(this.#state?.auth));
    } catch (error) {
      [this.#command, remark] = ["", `# ${/** @type {Error} */ (error).message.replaceAll(/\s+/g, " ")}`];
    }
    setText(byId("curl-title"), dropsCallback ? "With curl, without the callback" : "The same call with curl");
    setText(byId("curl"), remark + this.#command);
    controlById("copy").disabled = !this.#command;
  }

  /**
   * The gateway itself cannot tell a JSON-RPC upstream's flow from a number, and a `*` route seldom declares one.
   * @param {Route | undefined} route
   * @param {unknown} result
   */
  #adviceOn(route, result) {
    if (!route?.match.endsWith("*") || givesStream(route) || !Number.isInteger(result)) return "";
    if (this.#state?.upstreams.find(({ name }) => name === route.upstream)?.dialect !== "jsonrpc") return "";
    return 'If this number is the id of a flow, give the method a route with "stream: server" to get its items.';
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
    const { method: name, route, hasCallback } = job.call;
    this.#run?.stop();
    const run = (this.#run = new Run(hasCallback, (result) => this.#adviceOn(route, result)));
    if (route?.callback !== undefined && !hasCallback) run.note(`${whyNoCallback(transport)}, so none was sent.`);
    const over = transport === "http" ? "HTTP" : "WebSocket";
    setText(byId("result-of"), `${name} · ${DIALECTS[job.endpoint.dialect].label} over ${over}`);
    this.#sent = entered();
    this.#refresh();
    offerStop(run.signal);
    try {
      await TRANSPORTS[transport]({ ...job, token: this.#token, to: run, signal: run.signal });
      run.disconnected("The answer ended without an outcome.");
    } catch (error) {
      run.disconnected(/** @type {Error} */ (error).message);
    }
  }
}
