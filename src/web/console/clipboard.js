// Buttons that hand text over to the user.
import { element, setText } from "./dom.js";

/** @param {string} text */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Plain HTTP beyond loopback has no clipboard object, but the older command works there.
    document.oncopy = (event) => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    };
    const isCopied = document.execCommand("copy");
    document.oncopy = null;
    return isCopied;
  }
}

/** @param {HTMLElement} button @param {() => string} text */
export function copyOnClick(button, text) {
  button.onclick = async () => {
    setText(button, (await copy(text())) ? "Copied" : "Not copied");
    setTimeout(() => setText(button, "Copy"), 1500);
  };
}

/** @param {HTMLElement} button @param {() => string} text */
export function saveOnClick(button, text) {
  let href = "";
  button.onclick = () => {
    URL.revokeObjectURL(href);
    href = URL.createObjectURL(new Blob([text()], { type: "text/plain" }));
    element("a", { href, download: "result.txt" }).click();
  };
}
