// Cap'n Web messages, for tests that write them by hand.

export const pipeline = (id, path, ...rest) => [
  "pipeline",
  id,
  typeof path === "string" ? path.split(".") : path,
  ...rest,
];

/** A call on the main interface. */
export const push = (method, ...args) => ["push", pipeline(0, method, args)];

export const write = (pipe, item) => ["stream", pipeline(pipe, "write", [item])];

/** An error expression as an object with `name`, `message` and its own fields. */
export const errorOf = ([, name, message, , fields]) => ({ name, message, ...fields });

/** Posts an HTTP batch, and gives the messages of the reply. */
export async function postBatch(gateway, messages) {
  const body = messages.map((message) => JSON.stringify(message)).join("\n");
  const { text } = await gateway.post("/capnweb", body, { "Content-Type": "text/plain" });
  return text === "" ? [] : text.split("\n").map((line) => JSON.parse(line));
}
