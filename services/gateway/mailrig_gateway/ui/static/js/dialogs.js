// Modal dialogs. The browser traps the focus in them, and closes them on Escape.

import { copyable, failure } from "./blocks.js";
import { button } from "./controls.js";
import { el, fill, refocus } from "./dom.js";

/**
 * Resolves with what `run` returned, or with null if cancelled. An error keeps the dialog open.
 * With `isQuick`, Enter confirms at once. With `keepsInput`, Escape does not throw away what was typed.
 */
export function ask({
  title,
  content,
  confirm,
  isDangerous,
  isQuick,
  keepsInput,
  canCancel = true,
  run = () => true,
}) {
  // A key that is pressed twice while the first dialog is on its way.
  if (canCancel && document.querySelector("dialog[open]")) return Promise.resolve(null);
  const opener = document.activeElement;
  const problem = el("");
  const submit = el(`button.button.${isDangerous ? "danger" : "primary"}`, { autofocus: isQuick }, confirm);
  const cancel = canCancel && button("Cancel", () => dialog.close());
  const form = el(
    "form",
    { onsubmit, oninput: () => (hasInput = true) },
    el("h2", title),
    content,
    problem,
    el("footer", cancel, submit),
  );
  const dialog = el("dialog", { "aria-label": title, oncancel }, form);
  let [result, isRunning, hasInput] = [null, false, false];

  /** A secret that is shown once must not be lost to an Escape while it is on its way. */
  function oncancel(event) {
    if (isRunning || (keepsInput && hasInput)) event.preventDefault();
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (isRunning) return;
    isRunning = true;
    submit.ariaBusy = "true";
    if (cancel) cancel.disabled = true;
    try {
      result = await run();
      dialog.close();
    } catch (error) {
      fill(problem, failure(error)).scrollIntoView({ block: "nearest" });
    }
    isRunning = false;
    submit.ariaBusy = null;
    if (cancel) cancel.disabled = false;
  }

  document.getElementById("app").append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      refocus(opener);
      resolve(result);
    });
  });
}

export function tell(title, ...content) {
  return ask({ title, content, confirm: "Done", isQuick: true, canCancel: false });
}

export function showOnce(title, secret, what, advice) {
  const shown = copyable(secret, what);
  shown.querySelector("button").autofocus = true;
  return tell(title, el("p", `Copy the ${what} now: it is not shown again. ${advice}`), shown);
}
