import { ignore, lost, resultOf, RpcError } from "./errors.js";

/**
 * The items of a server-sent event stream.
 * @param {ReadableStream<BufferSource>} body
 */
export async function* eventItems(body) {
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
    reader.cancel().catch(ignore);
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
