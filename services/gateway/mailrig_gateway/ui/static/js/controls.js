// Buttons, and the notes that say how they fared.

import { el } from "./dom.js";
import { icon } from "./icons.js";

export function toast(text, tone = "good") {
  const note = el(`.toast.${tone}`, icon(tone === "bad" ? "alert" : "check"), el("span", text));
  document.getElementById("toasts").replaceChildren(note);
  setTimeout(() => note.remove(), tone === "bad" ? 8000 : 2500);
}

/** For screen readers alone. */
export function announce(text) {
  document.getElementById("announcements").replaceChildren(el("p", text));
}

/** A 401 needs no note: the sign-in page is about to say it. */
export function report(error) {
  if (error.status === undefined) reportError(error);
  if (error.status !== 401) toast(error.message, "bad");
}

/**
 * Runs one action at a time, and shows what it throws.
 * The label is not shown with `bare`, nor with `shrinks` where room is short.
 */
export function button(label, action, { kind = "plain", symbol, bare, shrinks, key, name } = {}) {
  const node = el(
    `button.button.${kind}${bare ? ".bare" : ""}${shrinks ? ".shrinks" : ""}`,
    {
      type: "button",
      "data-key": key,
      "aria-label": bare || shrinks ? label : name,
      title: (bare || shrinks) && label,
      onclick,
    },
    symbol && icon(symbol),
    !bare && (shrinks ? el("span", label) : label),
  );

  async function onclick() {
    if (node.ariaBusy) return;
    node.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      report(error);
    }
    node.ariaBusy = null;
  }
  return node;
}

export function copyButton(text, what, options = { kind: "quiet", bare: true }) {
  const node = button(`Copy ${what}`, copyAndConfirm, { symbol: "copy", key: `copy ${text}`, ...options });

  async function copyAndConfirm() {
    await copy(text, node);
    toast(`Copied the ${what}`);
    node.firstChild.replaceWith(icon("check"));
    setTimeout(() => node.firstChild.replaceWith(icon("copy")), 1500);
  }
  return node;
}

/** The clipboard API is missing over plain HTTP, which is how an instance on the LAN is reached. */
async function copy(text, control) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const field = el("textarea.unseen", { readonly: true }, text);
  control.after(field);
  field.select();
  const isCopied = document.execCommand("copy");
  field.remove();
  control.focus();
  if (!isCopied) throw new Error("The browser refused to copy. Select the text instead.");
}

export const checkbox = (label, input) => el("label.inline", input, label);

export function field(label, input, hint) {
  return el("label.field", el("span", label), input, hint && el("small", hint));
}
