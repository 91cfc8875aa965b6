import { anyOf, lost, resultOf, RpcError } from "./errors.js";

const UNAUTHORIZED = -32016;
const FORBIDDEN = -32017;
const PROBE_MS = 5000;

/**
 * The items of a server-sent event stream.
 * @param {ReadableStream<BufferSource>} body
 * @param {AbortController} request Firefox keeps a request open when its body is only cancelled.
 */
export async function* eventItems(body, request) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = "", chunk; !(chunk = await reader.read()).done;) {
      const events = (rest + chunk.value).split("\n\n");
      rest = events.pop() ?? "";
      for (const event of events) {
        const [kind, data] = [/(?:^|\n)event: ?([^\n]*)/, /(?:^|\n)data: ?([^\n]*)/].map(
          (field) => field.exec(event)?.[1],
        );
        if (kind === "end") return;
        if (kind === "error") throw new RpcError(JSON.parse(data ?? "{}"));
        if (data !== undefined) yield JSON.parse(data);
      }
    }
  } catch (error) {
    // That is how fetch reports a broken connection.
    if (!(error instanceof TypeError)) throw error;
  } finally {
    request.abort();
  }
  throw lost("the stream was cut off");
}

/** @param {Response} response */
export async function httpResult(response) {
  const answer = await response.json().catch((error) => {
    // Anything else is the reason of an aborted signal.
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
  });
  if (answer?.error?.message !== undefined || (response.ok && answer)) return resultOf(answer);
  throw lost(`no answer came from the gateway (HTTP status ${response.status})`);
}

/** The gateway's xRPC endpoint, over HTTP. */
export class Endpoint {
  #url;
  #credentials;
  #onCookieChange;

  /** @param {URL} url @param {RequestCredentials | undefined} credentials @param {() => void} onCookieChange */
  constructor(url, credentials, onCookieChange) {
    this.#url = new URL(url.href.replace(/^ws/, "http"));
    // A WebSocket refuses a URL with a fragment.
    this.#url.hash = "";
    this.#credentials = credentials;
    this.#onCookieChange = onCookieChange;
    /** The gateway tells more to a caller that uses this URL. */
    this.noticesUrl = new URL(this.#url);
    this.noticesUrl.searchParams.set("notices", "1");
  }

  /**
   * @param {string} body
   * @param {{ token: string, signal: AbortSignal, accept?: string, keepalive?: boolean }} request
   */
  async post(body, { token, signal, accept = "application/json", keepalive }) {
    const headers = {
      "Content-Type": "application/json",
      Accept: accept,
      ...(token && { Authorization: `Bearer ${token}` }),
    };
    const init = { method: "POST", headers, body, signal, keepalive, credentials: this.#credentials };
    const response = await fetch(this.#url, init).catch(async (error) => {
      const refusal = await this.#originRefusal(signal);
      throw signal.aborted ? signal.reason : (refusal ?? lost(`the gateway cannot be reached: ${error.message}`));
    });
    if (response.headers.has("Rpcgate-Cookie")) this.#onCookieChange();
    return response;
  }

  /**
   * A browser hides why a WebSocket was refused. An empty batch meets the same checks, and runs nothing.
   * @type {(token: string, signal: AbortSignal) => Promise<RpcError | undefined>}
   */
  refusalOf(token, signal) {
    return asRefusal(this.post("[]", { token, signal: anyOf(AbortSignal.timeout(PROBE_MS), signal) }));
  }

  /**
   * To a page, a refused origin looks like a network failure. This is the one request whose refusal it may read.
   * @param {AbortSignal} signal
   */
  async #originRefusal(signal) {
    if (!globalThis.location || globalThis.origin === this.#url.origin) return undefined;
    signal = anyOf(AbortSignal.timeout(PROBE_MS), signal);
    const refusal = await asRefusal(fetch(this.noticesUrl, { signal, credentials: "omit", cache: "no-store" }));
    return refusal?.code === FORBIDDEN ? refusal : undefined;
  }
}

/**
 * The fault of a request that was refused for its token or its origin.
 * @type {(request: Promise<Response>) => Promise<RpcError | undefined>}
 */
const asRefusal = (request) =>
  request.then(httpResult).then(
    () => undefined,
    (error) => (error?.code === UNAUTHORIZED || error?.code === FORBIDDEN ? error : undefined),
  );
