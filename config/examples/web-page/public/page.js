// @ts-check
/// <reference lib="dom" />

const GATEWAY = new URLSearchParams(location.search).get("gateway") ?? "http://127.0.0.1:8080";

/**
 * An xRPC call: the method goes in the URL and the params, by name, in the body.
 *
 * @param {string} method
 * @param {Record<string, unknown>} params
 * @returns {Promise<any>}
 */
async function call(method, params) {
  const response = await fetch(`${GATEWAY}/rpc/${method}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ params }),
  }).catch(() => {
    throw new Error(`No answer from ${GATEWAY}. Is rpcgate running, with ${location.origin} among its origins?`);
  });
  const { result, error } = await response.json();
  if (error) throw new Error(`${error.message} (${error.codename})`);
  return result;
}

/**
 * Shows what `action` returns, or why it failed, in the form's output.
 *
 * @param {string} formId
 * @param {(fields: FormData) => Promise<string>} action
 */
function onSubmit(formId, action) {
  const form = /** @type {HTMLFormElement} */ (document.getElementById(formId));
  const output = /** @type {HTMLOutputElement} */ (form.querySelector("output"));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      output.textContent = await action(new FormData(form));
      output.classList.remove("failed");
    } catch (error) {
      output.textContent = error instanceof Error ? error.message : String(error);
      output.classList.add("failed");
    }
  });
}

onSubmit("books", async (fields) => {
  /** @type {{ count: number, items: { title: string, author: string }[] }} */
  const { count, items } = await call("book.list", { page: Number(fields.get("page")) });
  return [...items.map(({ title, author }) => `${title}, by ${author}`), `${items.length} of ${count}`].join("\n");
});

onSubmit("words", async (fields) => {
  /** @type {{ words: number, commonest: [string, number][] }} */
  const { words, commonest } = await call("text.count", { text: fields.get("text") });
  return [`${words} words`, ...commonest.map(([word, times]) => `${word}: ${times}`)].join("\n");
});
