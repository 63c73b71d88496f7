// The search box, and what it can be asked.

import { button } from "../controls.js";
import { tell } from "../dialogs.js";
import { el } from "../dom.js";
import { icon } from "../icons.js";

const TYPING_PAUSE_MILLISECONDS = 250;
const TERMS = [
  ['invoice "due today"', "Words or a phrase, anywhere"],
  ["from:billing to:ann", "Also cc:, bcc:, reply-to:, addressed:"],
  ["subject:reset", "Also message-id:"],
  ["tag:billing", "A whole tag"],
  ["is:unread", "Also is:read, is:tagged"],
  ["has:attachment", "Also has:inline"],
  ["after:2026-03-08", "Also before:. Times are UTC"],
  ["larger:2M", "Also smaller:"],
  ["-word -is:read", "The opposite of any term"],
];

export const tagSearch = (tag) =>
  `tag:${/^[^\s"\\]+$/.test(tag) ? tag : `"${tag.replace(/["\\]/g, "\\$&")}"`}`;

export const searchHint = () =>
  el(
    "dl.search-terms",
    TERMS.map(([example, meaning]) => [el("dt", el("code", example)), el("dd", meaning)]),
  );

/** `onSearch` is given the text once typing pauses, and `onLeave` is called when the box is done with. */
export function searchBox(onSearch, onLeave, signal) {
  const input = el("input", {
    type: "search",
    "aria-label": "Search mail",
    placeholder: "Search mail",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    oninput,
    onkeydown,
  });
  const explain = () =>
    tell("How to search", el("p", "A message is found if every term matches, in any case."), searchHint());
  const help = button("How to search", explain, { kind: "quiet", symbol: "help", bare: true });
  let [typing, shown] = [null, null];

  function submit() {
    clearTimeout(typing);
    onSearch((shown = input.value.trim()));
  }

  function oninput() {
    clearTimeout(typing);
    typing = setTimeout(submit, TYPING_PAUSE_MILLISECONDS);
  }

  function onkeydown({ key, isComposing }) {
    if (isComposing) return;
    if (key === "Enter") submit();
    if (key === "Enter" || (key === "Escape" && !input.value)) onLeave();
  }

  signal.addEventListener("abort", () => clearTimeout(typing));
  return {
    node: el(".search", { role: "search" }, icon("search"), input, help),
    input,
    show(text) {
      if (text !== shown) input.value = shown = text;
    },
  };
}
