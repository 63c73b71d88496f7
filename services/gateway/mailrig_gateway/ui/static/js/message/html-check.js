// What would break a message for its readers, and which of its features mail clients lack.

import { get, path } from "../api.js";
import { badge, loader, notice } from "../blocks.js";
import { el, fill } from "../dom.js";
import { count } from "../format.js";
import { icon } from "../icons.js";
import { NEW_TAB } from "./panels.js";

const GROUPS = [
  ["All mail clients", ""],
  ["Apple Mail, Gmail, Outlook, Yahoo", "apple-mail,gmail,outlook,yahoo"],
];

// Stepping through mail keeps to the same clients.
let chosenClients = "";

/** Returns two parts of the panel, so that the link check can stand between them. */
export async function htmlCheck(id) {
  const read = (client) => get(path`/api/messages/${id}/html-check`, { client });
  const all = await read("");
  const problems = [
    el("h2", "Content"),
    all.problems.length
      ? all.problems.map(problem)
      : el("p.all-clear", icon("check"), allClear(all.htmlBytes !== null)),
  ];
  if (all.htmlBytes === null) return { problems };

  const [summary, features] = [el(".support-summary", { "aria-live": "polite" }), el("")];
  const show = loader(features, async () => {
    const asked = chosenClients;
    const report = asked ? await read(asked) : all;
    if (asked !== chosenClients) return;
    fill(summary, report.score === null ? el("p.aside", "There is nothing to score.") : scoreOf(report));
    fill(features, report.warnings.length > 0 && el("ul.items", report.warnings.map(feature)));
  });
  await show();
  const source = el("a", { href: "https://www.caniemail.com/", ...NEW_TAB }, "caniemail.com");
  const support = [
    el("h2", "Mail clients"),
    el(".support-head", summary, clientMenu(all.clients, show)),
    features,
    el("p.aside", "From the tests of ", source, `, as of ${all.dataDate}.`),
  ];
  return { problems, support };
}

const allClear = (hasHtml) =>
  hasHtml ? "No placeholders, no missing alt or plain text, and short enough for Gmail." : "No placeholders.";

function problem({ kind, message, examples }) {
  const listed = kind === "placeholder" ? examples.slice(1) : examples.filter(Boolean);
  const list = listed.length > 0 && el("ul", ...listed.map((each) => el("li", el("code", each))));
  return notice(kind === "placeholder" ? "bad" : "warn", el("p", message), list);
}

function clientMenu(clients, show) {
  const option = ([name, value]) => el("option", { value, selected: value === chosenClients }, name);
  const single = clients.map(({ name, client }) => [name, client]).sort(([a], [b]) => a.localeCompare(b));
  const onchange = (event) => {
    chosenClients = event.target.value;
    show();
  };
  return el(
    "select",
    { "aria-label": "Mail clients", onchange },
    GROUPS.map(option),
    el("optgroup", { label: "One client" }, single.map(option)),
  );
}

function scoreOf(report) {
  const { score, warnings } = report;
  const lacking = warnings.length ? `${count(warnings.length, "feature")} with gaps` : "nothing is lacking";
  return [el(".score", el("strong", `${score}`), el("span.aside", `out of 100 · ${lacking}`)), bar(report)];
}

function bar({ supported, partial, unsupported }) {
  const part = (tone, amount) => {
    const node = el(`span.${tone}`);
    node.style.flexGrow = amount;
    return amount > 0 && node;
  };
  const label = `${supported} supported, ${partial} partial, ${unsupported} unsupported`;
  const parts = [part("good", supported), part("warn", partial), part("bad", unsupported)];
  return el("span.support-bar", { role: "img", "aria-label": label, title: label }, parts);
}

function feature(warning) {
  const { title, found, partial, unsupported, clients, notes, url } = warning;
  const group = (support, label, tone) => {
    const own = clients.filter((each) => each.support === support);
    const chip = ({ name, version, notes }) =>
      el(`li.badge.${tone}`, { title: `Tested in ${version}` }, name, notes.length > 0 && el("sup", `${notes}`));
    return own.length > 0 && el("", el("h3", label), el("ul.chips", own.map(chip)));
  };
  const note = ([number, text]) => el("li", { value: number }, fromMarkdown(text));
  return el(
    "li",
    el(
      "details.feature",
      el(
        "summary",
        icon("down"),
        el("span.feature-name", el("code", title), el("span.aside", `×${found}`)),
        el(
          "span.badges",
          unsupported > 0 && badge(`unsupported in ${unsupported}`, "bad"),
          partial > 0 && badge(`partial in ${partial}`, "warn"),
        ),
        bar(warning),
      ),
      el(
        ".feature-body",
        group("no", "Not supported", "bad"),
        group("partial", "Partly supported", "warn"),
        Object.keys(notes).length > 0 && el("ol", Object.entries(notes).map(note)),
        el("a", { href: url, ...NEW_TAB }, "See the tests on caniemail.com"),
      ),
    ),
  );
}

/** The notes have code and links, and no other Markdown. A link is shown as its words. */
function fromMarkdown(text) {
  const pieces = text.replace(/\[([^\]]+)\]\(https?:[^)]+\)/g, "$1").split(/`([^`]+)`/);
  return pieces.map((piece, index) => (index % 2 ? el("code", piece) : piece));
}
