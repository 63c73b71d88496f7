// Single-key shortcuts, which keep out of the way of typing and of dialogs.

import { tell } from "./dialogs.js";
import { el } from "./dom.js";

const EXPLAINED = [
  ["j", "Open the next message"],
  ["k", "Open the previous message"],
  ["/", "Search"],
  ["c", "Copy the message's code"],
  ["Esc", "Back to the list"],
  ["?", "Show these shortcuts"],
];

export function onKeys(actions, signal) {
  function onkeydown(event) {
    if (event.metaKey || event.ctrlKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
    if (event.target.closest("input, textarea, select") || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    actions[event.key]();
  }
  addEventListener("keydown", onkeydown, { signal });
}

export function showShortcuts() {
  const rows = EXPLAINED.map(([key, meaning]) => [el("dt", el("kbd", key)), el("dd", meaning)]);
  return tell("Keyboard shortcuts", el("dl.shortcuts", rows));
}
