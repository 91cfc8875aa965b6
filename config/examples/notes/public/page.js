// @ts-check
/// <reference lib="dom" />
// The page never sees a token: the gateway keeps it in an HttpOnly cookie.
import { connect, formToParams, RpcError } from "/client.js";

const NOT_SIGNED_IN = -32016;

const rpc = connect();
const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {(string | Node)[]} parts */
function listItem(...parts) {
  const item = document.createElement("li");
  item.append(...parts);
  return item;
}

/** @param {{ id: string, text: string }} note */
function noteItem({ id, text }) {
  const remove = Object.assign(document.createElement("button"), { textContent: "Remove" });
  remove.onclick = () => act(() => rpc.call("note.remove", { id }));
  return listItem(text, remove);
}

async function render() {
  const user = await rpc.call("user.me").catch((error) => {
    if (!(error instanceof RpcError && error.code === NOT_SIGNED_IN)) throw error;
  });
  const isAdmin = user?.role === "admin";
  /** @type {{ name: string, notes: number }[]} */
  const users = isAdmin ? await rpc.call("admin.users") : [];
  const notes = user ? await rpc.call("note.list") : [];

  byId("user").textContent = user ? `Signed in as ${user.name}` : "";
  byId("notes").replaceChildren(...notes.map(noteItem));
  byId("users").replaceChildren(...users.map(({ name, notes: count }) => listItem(`${name}: ${count}`)));
  byId("sign-in").hidden = Boolean(user);
  byId("signed-in").hidden = !user;
  byId("admin").hidden = !isAdmin;
}

/**
 * Runs an action, and then shows the new state, or why it failed.
 * @param {() => unknown} action
 */
async function act(action) {
  try {
    await action();
    await render();
    byId("problem").textContent = "";
  } catch (error) {
    byId("problem").textContent = error instanceof Error ? error.message : String(error);
  }
}

/**
 * @param {string} id
 * @param {(button: HTMLButtonElement) => string} methodOf
 */
function callOnSubmit(id, methodOf) {
  const form = /** @type {HTMLFormElement} */ (byId(id));
  form.onsubmit = (event) => {
    event.preventDefault();
    const method = methodOf(/** @type {HTMLButtonElement} */ (event.submitter));
    act(() => rpc.call(method, formToParams(form)).then(() => form.reset()));
  };
}

callOnSubmit("sign-in", (button) => button.value);
callOnSubmit("new-note", () => "note.add");
byId("sign-out").onclick = () => act(() => rpc.call("user.logout"));
act(() => {});
