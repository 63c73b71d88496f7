// The pieces that pages are made of.

import { button, copyButton } from "./controls.js";
import { el, fill } from "./dom.js";
import { icon } from "./icons.js";
import { setTitle } from "./title.js";

const TONES = {
  good: ["received", "sent", "delivered", "pass", "active"],
  bad: ["failed", "fail", "permerror", "bounce", "complaint", "suspended"],
  warn: ["queued", "pending", "softfail", "temperror", "disabled"],
};

export const toneOf = (word) => Object.keys(TONES).find((tone) => TONES[tone].includes(word)) ?? "neutral";
export const badge = (text, tone = toneOf(text)) => el(`span.badge.${tone}`, text);

export function page(title, purpose, action, ...content) {
  setTitle(title);
  return el(".page", el("header.page-head", el("", el("h1", title), el("p", purpose)), action), content);
}

export function notice(tone, ...content) {
  return el(`.notice.${tone}`, { role: tone === "bad" && "alert" }, icon("alert"), el("", content));
}

export function failure(error, retry) {
  if (error.status === undefined) reportError(error);
  return notice("bad", el("p", error.message), retry && button("Try again", retry));
}

/** Returns a function that runs `load`, and puts its error in `node` with a way to try again. */
export function loader(node, load) {
  const run = () => load().catch((error) => fill(node, failure(error, run)));
  return run;
}

export function empty(symbol, title, advice, ...content) {
  return el(".empty", el(".empty-symbol", icon(symbol)), el("h2", title), el("p", advice), content);
}

export function copyable(text, what) {
  return el(".copyable", el("code", { tabindex: 0 }, text), copyButton(text, what));
}

export const curl = (route, rest) =>
  `curl ${location.origin}${route} \\\n  -H "X-API-Key: $MAILRIG_API_KEY" \\\n  ${rest}`;

/** On a narrow screen each row is a card, whose cells are labelled with their columns. */
export function table(columns, rows) {
  const heading = (name) => el("th", { scope: "col" }, name || el("span.unseen", "Actions"));
  const cell = (content, index) => el("td", { "data-label": columns[index] }, el("", content));
  return el(
    "table.table",
    el("thead", el("tr", columns.map(heading))),
    el(
      "tbody",
      rows.map((cells) => el("tr", cells.map(cell))),
    ),
  );
}

/** Scrollable text, which the keyboard can reach. */
export const textBlock = (label, ...content) =>
  el("pre.text-block", { tabindex: 0, role: "group", "aria-label": label }, content);
