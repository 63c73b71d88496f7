// Single-key shortcuts, which keep out of the way of typing and of dialogs.

import { checkbox } from "./controls.js";
import { tell } from "./dialogs.js";
import { el } from "./dom.js";
import { preference } from "./preferences.js";

const EXPLAINED = {
  Move: [
    [["j", "k"], "Open the next, the previous"],
    [["↓", "↑"], "Move in the list"],
    [["/"], "Search"],
    [["Esc"], "Select none; back to the list"],
  ],
  Select: [
    [["x"], "Select this message"],
    [["Shift ↓", "Shift ↑"], "Select a range"],
    [["a"], "Select all, or none"],
  ],
  "The selected, or this message": [
    [["i", "u"], "Mark as read, as unread"],
    [["Del", "#"], "Delete"],
  ],
  "The whole list": [
    [["Shift I"], "Mark all as read"],
    [["Shift D"], "Delete all"],
  ],
  "The open message": [
    [["c"], "Copy its code"],
    [["t"], "Add a tag"],
    [["r"], "Reply"],
    [["f"], "Release"],
  ],
  Other: [
    [["n"], "Compose"],
    [["?"], "Show these shortcuts"],
  ],
};
// Dictation types letters by accident (WCAG 2.1.4).
const characterKeys = preference("shortcuts", true);

/** With Caps Lock on, `i` must not mark all as read. */
const keyOf = ({ key = "", shiftKey }) =>
  /^[a-z]$/i.test(key) ? key[shiftKey ? "toUpperCase" : "toLowerCase"]() : key;

export function onKeys(actions, signal) {
  function onkeydown(event) {
    const key = keyOf(event);
    if (event.metaKey || event.ctrlKey || event.altKey || !Object.hasOwn(actions, key)) return;
    if (event.target.closest("input:not([type=checkbox]), textarea, select")) return;
    if (document.querySelector("dialog[open]") || (key.length === 1 && !characterKeys.isOn)) return;
    event.preventDefault();
    actions[key]();
  }
  addEventListener("keydown", onkeydown, { signal });
}

export function showShortcuts() {
  const row = ([keys, meaning]) => [
    el(
      "dt",
      keys.map((key) => el("kbd", key)),
    ),
    el("dd", meaning),
  ];
  const groups = Object.entries(EXPLAINED).map(([title, rows]) =>
    el("section", el("h3", title), el("dl", rows.map(row))),
  );
  const onchange = (event) => (characterKeys.isOn = event.target.checked);
  return tell(
    "Keyboard shortcuts",
    el(".shortcuts", groups),
    checkbox(
      "Use letters and signs as shortcuts",
      el("input", { type: "checkbox", checked: characterKeys.isOn, onchange }),
    ),
  );
}
