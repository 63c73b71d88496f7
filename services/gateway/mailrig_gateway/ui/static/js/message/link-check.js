// Asks for a message's links, and only when the button is pressed: a request can use a link up.

import { path, post } from "../api.js";
import { badge } from "../blocks.js";
import { button, checkbox } from "../controls.js";
import { el, fill } from "../dom.js";
import { number } from "../format.js";

// Worst first.
const OUTCOMES = {
  broken: ["broken", "bad"],
  unknown: ["could not tell", "warn"],
  unchecked: ["not checked", "warn"],
  ok: ["working", "good"],
  skipped: ["left out", "neutral"],
};
const ORDER = Object.keys(OUTCOMES);

export function linkCheck(id, { actionLink }) {
  const spare = el("input", { type: "checkbox", checked: true });
  const follow = el("input", { type: "checkbox", checked: true });
  const [totals, list] = [el(".link-totals", { role: "status" }), el("")];

  async function run() {
    const exclude = actionLink && spare.checked ? [actionLink] : [];
    fill(list);
    fill(totals, el("span.aside", "Checking…"));
    try {
      const report = await post(path`/api/messages/${id}/link-check`, { follow: follow.checked, exclude });
      const total = ([outcome, [words, tone]]) =>
        report[outcome] > 0 && badge(`${number(report[outcome])} ${words}`, tone);
      const links = report.links.toSorted((a, b) => ORDER.indexOf(a.outcome) - ORDER.indexOf(b.outcome));
      fill(totals, links.length ? Object.entries(OUTCOMES).map(total) : el("span.aside", "It has no links."));
      fill(list, links.length > 0 && el("ul.items", links.map(row)));
    } catch (error) {
      fill(totals);
      throw error;
    }
  }

  return [
    el("h2", "Links and images"),
    el(
      ".link-tools",
      button("Check links", run, { symbol: "refresh" }),
      checkbox("Follow redirects", follow),
      actionLink && checkbox("Leave out the action link", spare),
    ),
    el("p.aside", "Each gets a HEAD request. Some servers count that as a click, and use up a one-time link."),
    totals,
    list,
  ];
}

function row({ url, kind, outcome, statusCode, status, reason, redirects }) {
  const [words, tone] = OUTCOMES[outcome];
  return el(
    "li.item.checked-link",
    el(
      ".item-text",
      el("span", kind !== "link" && el("span.count", kind), url || "(empty)"),
      redirects.length > 0 && el("span.aside", `→ ${redirects.at(-1)}`),
      reason && el("span.aside", reason),
    ),
    badge(statusCode ? `${statusCode} ${status}`.trim() : words, tone),
  );
}
