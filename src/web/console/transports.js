// Carries a call over HTTP or a WebSocket, and spells the HTTP request for a shell.
import { DIALECTS, jsonRpcFault } from "./dialects.js";
import { parse } from "./json.js";
import { authorization, BASE, givesStream } from "./state.js";
import { LOST, UNREADABLE, whyClosed, whyFailed, whyRefused } from "./trouble.js";

/**
 * @import { Call, Listener } from "./dialects.js"
 * @import { Endpoint } from "./state.js"
 * @typedef {Listener & { frame: (direction: "sent" | "received" | "note", text: string) => void }} Recorder
 * @typedef {{ endpoint: Endpoint, call: Call, token: string, to: Recorder, signal: AbortSignal }} Job
 */

const EVENT_STREAM = "text/event-stream";

/** @param {Endpoint} endpoint @param {unknown} frame */
const encode = ({ codec }, frame) => JSON.stringify(codec === "superjson" ? { json: frame } : frame);
/** @param {Endpoint} endpoint @param {string} text */
const decode = ({ codec }, text) => (codec === "superjson" ? parse(text).json : parse(text));
/** @param {string} text */
const linesOf = (text) => text.split("\n").filter(Boolean);

/** @param {Endpoint} endpoint @param {Call} call */
function httpRequest(endpoint, call) {
  const frames = DIALECTS[endpoint.dialect].open(call);
  const request = { url: BASE + (endpoint.path || "/"), headers: { "Content-Type": "application/json" } };
  if (endpoint.dialect !== "xrpc")
    return { ...request, body: frames.map((frame) => encode(endpoint, frame)).join("\n") };
  return {
    url: `${BASE}${endpoint.path}/${encodeURIComponent(call.method)}`,
    headers: { ...request.headers, ...(givesStream(call.route) && { Accept: EVENT_STREAM }) },
    body: JSON.stringify({ params: call.params }),
  };
}

/** @param {string} word */
const shellQuote = (word) => (/^[\w./:%-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

/**
 * The token is left to the shell, so that it shows on no screen.
 * @param {Endpoint} endpoint
 * @param {Call} call
 * @param {boolean} needsToken
 */
export function curlCommand(endpoint, call, needsToken) {
  const { url, headers, body } = httpRequest(endpoint, call);
  const options = Object.entries(headers).map(([name, value]) => `-H ${shellQuote(`${name}: ${value}`)}`);
  if (needsToken) options.push('-H "Authorization: Bearer $TOKEN"');
  const command = `curl ${"Accept" in headers ? "-N " : ""}${shellQuote(url)}`;
  return [command, options.join(" "), `-d ${shellQuote(body)}`].join(" \\\n  ");
}

/** @returns {never} */
function lost() {
  throw new Error(LOST);
}

/** @param {ReadableStream<BufferSource>} body @param {Recorder} to */
async function readEvents(body, to) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read().catch(lost)).done;) {
    const events = (rest + chunk.value).split("\n\n");
    rest = events.pop() ?? "";
    for (const event of events) {
      to.frame("received", event);
      const field = (/** @type {string} */ name) =>
        linesOf(event)
          .find((line) => line.startsWith(name))
          ?.slice(name.length)
          .trim();
      const [kind, data] = [field("event:"), field("data:")];
      if (kind === "end") to.end();
      else if (kind === "error") to.fault(jsonRpcFault(parse(data ?? "{}")));
      else if (data) to.item(parse(data));
    }
  }
}

/** @param {Job} job */
async function overHttp({ endpoint, call, token, to, signal }) {
  const { url, headers, body } = httpRequest(endpoint, call);
  to.frame("note", `POST ${new URL(url).pathname}`);
  for (const line of linesOf(body)) to.frame("sent", line);
  const request = { method: "POST", headers: { ...headers, ...authorization(token) }, body, signal };
  const response = await fetch(url, request).catch(async () => {
    throw new Error(signal.aborted ? LOST : await whyFailed(token, LOST));
  });
  to.frame("note", `${response.status} ${response.statusText}`);
  if (response.body && response.headers.get("Content-Type")?.startsWith(EVENT_STREAM))
    return readEvents(response.body, to);
  const text = await response.text().catch(lost);
  const lines = linesOf(text);
  for (const line of lines) to.frame("received", line);
  try {
    const frames = lines.map((line) => decode(endpoint, line));
    // A refusal may come from a proxy, whose JSON must not pass for a result.
    const isOfDialect = (/** @type {any} */ frame) =>
      response.ok || Array.isArray(frame) || frame.e || frame.error?.code;
    frames.filter(isOfDialect).forEach(DIALECTS[endpoint.dialect].reader(call, to));
  } catch (cause) {
    if (response.ok) throw new Error(UNREADABLE, { cause });
  }
  if (!response.ok) throw new Error(whyRefused(response, text));
}

/** @param {Job} job @returns {Promise<void>} */
function overWebSocket({ endpoint, call, token, to, signal }) {
  const url = new URL(BASE.replace(/^http/, "ws") + endpoint.path);
  to.frame("note", `WebSocket ${url.pathname}`);
  if (token) url.searchParams.set("access_token", token);
  const socket = new WebSocket(url);
  /** @param {unknown} frame */
  const send = (frame) => {
    const text = encode(endpoint, frame);
    to.frame("sent", text);
    socket.send(text);
  };
  const dialect = DIALECTS[endpoint.dialect];
  const read = dialect.reader(call, to, send);
  // Closing is all the cancelling that is needed: the gateway then releases what the call holds.
  signal.addEventListener("abort", () => socket.close());
  return new Promise((_, reject) => {
    const refused = "The gateway answers, but its WebSocket did not open. A proxy may not pass WebSockets on.";
    socket.onclose = async () => reject(new Error(signal.aborted ? LOST : await whyFailed(token, refused)));
    socket.onopen = () => {
      socket.onclose = (event) => reject(new Error(whyClosed(event)));
      dialect.open(call).forEach(send);
    };
    socket.onmessage = ({ data }) => {
      try {
        to.frame("received", data.trimEnd());
        read(decode(endpoint, data));
      } catch (cause) {
        reject(new Error(UNREADABLE, { cause }));
      }
    };
  });
}

/**
 * Each settles when its connection is over.
 * @type {Record<string, (job: Job) => Promise<void>>}
 */
export const TRANSPORTS = { http: overHttp, websocket: overWebSocket };
