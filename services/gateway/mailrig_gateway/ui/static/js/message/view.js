// One message: who, what and when, its likeliest code, its action link, and its tabs.

import { get, path } from "../api.js";
import { badge, empty, failure, notice, toneOf } from "../blocks.js";
import { button, copyButton } from "../controls.js";
import { el, fill, setTitle, whenChanged } from "../dom.js";
import { count, fullTime } from "../format.js";
import { icon } from "../icons.js";
import { names, shortName } from "../inbox/mailbox.js";
import { feed } from "../live.js";
import { onKeys } from "../shortcuts.js";
import { historyPanel } from "./history.js";
import * as panels from "./panels.js";
import { preview } from "./preview.js";
import { tabs } from "./tabs.js";

const SHOWN_RECIPIENTS = 20;
// Stepping through mail keeps to one tab. Not to Spam, where each look costs a scan.
let chosenTab = null;

export function messageView(id, close, signal) {
  const node = el("article.message", { tabindex: -1, "aria-label": "Message" });
  const back = button("Back to the list", close, { kind: "quiet", symbol: "back", bare: true });
  const readStatus = () => get(path`/api/status/${id}`);

  function showError(error) {
    const gone = empty("mail", "This message is not here", "It was erased, or it belongs to another org.");
    fill(
      node,
      el("header.message-head", el(".message-title", back)),
      error.status === 404 ? gone : failure(error, load),
    );
  }

  async function load() {
    try {
      const [status, content] = await Promise.all([readStatus(), get(path`/api/messages/${id}/content`)]);
      if (!signal.aborted) show(status, content);
    } catch (error) {
      showError(error);
    }
  }

  function show(status, content) {
    const subject = content.subject || "(no subject)";
    const [facts, reason] = [el(".message-facts"), el("")];
    const code = content.codes.length > 0 && likeliestCode(content.codes[0], signal);
    const download = async () => el("a", { href: await panels.sourceLink(id), download: true }).click();
    const tabbed = tabs("Parts of the message", tabsOf(id, content), chosenTab, (name) => {
      chosenTab = name === "Spam" ? null : name;
    });
    const showStatus = whenChanged((now) => {
      fill(facts, factsOf(now));
      fill(reason, now.reason && notice("bad", now.reason));
    });
    const update = (now = status) => showStatus({ ...(status = now), name: shortName(now.mailbox) });

    async function refresh() {
      try {
        update(await readStatus());
        if (status.status !== "received") tabbed.reload("History");
      } catch (error) {
        if (error.status === 404) showError(error);
      }
    }

    setTitle(subject);
    update();
    feed.addEventListener("changed", refresh, { signal });
    names.addEventListener("named", () => update(), { signal });
    const title = el(
      ".message-title",
      back,
      el("h1", { title: subject }, el("bdi", subject)),
      button("Download the message", download, { kind: "quiet", symbol: "download", bare: true }),
    );
    const link = content.actionLink && actionLink(content.actionLink);
    const summary = el(".message-summary", people(content), (code || link) && el(".findings", code, link));
    fill(node, el("header.message-head", title, summary, facts, reason, warnings(content)), tabbed.nodes);
  }

  load();
  return node;
}

function tabsOf(id, content) {
  const { html, attachments } = content;
  return [
    html && { name: "HTML", render: () => preview(id) },
    { name: "Text", render: () => panels.textPanel(content) },
    { name: "Links", count: panels.allLinks(content).length, render: () => panels.linksPanel(content) },
    attachments.length && {
      name: "Attachments",
      count: attachments.length,
      render: () => panels.attachmentsPanel(content),
    },
    { name: "Headers", render: () => panels.headersPanel(id) },
    { name: "Source", render: () => panels.sourcePanel(id) },
    { name: "Spam", render: () => panels.spamPanel(id) },
    { name: "History", render: () => historyPanel(id) },
  ].filter(Boolean);
}

function people({ from, to, cc, envelope, headers }) {
  const named = new Set([...to, ...cc].map((address) => address.toLowerCase()));
  const listed = (all) =>
    all.slice(0, SHOWN_RECIPIENTS).join(", ") +
    (all.length > SHOWN_RECIPIENTS ? ` and ${all.length - SHOWN_RECIPIENTS} more` : "");
  const rows = [
    ["From", headers.from || from || "(no sender)"],
    ["To", listed(to)],
    ["Cc", listed(cc)],
    ["Bcc", listed(envelope.to.filter((address) => !named.has(address.toLowerCase())))],
    ["Reply to", headers["reply-to"]],
  ];
  return el(
    "dl.people",
    rows.map(([name, value]) => value && [el("dt", name), el("dd", value)]),
  );
}

function likeliestCode(code, signal) {
  const copy = copyButton(code, "code");
  onKeys({ c: () => copy.click() }, signal);
  return el(".likeliest-code", el("", el("small", "Code"), el("code", code)), copy);
}

function actionLink(href) {
  const named = { title: "Open in a new tab", "aria-label": "Open the action link" };
  return el(
    ".action-link",
    el("small", "Link"),
    el("span", { title: href }, href.replace(/^https?:\/\//i, "")),
    panels.canFollow(href) && el("a.button.quiet.bare", { href, ...panels.NEW_TAB, ...named }, icon("open")),
    copyButton(href, "action link", { kind: "quiet", bare: true, key: "copy action link" }),
  );
}

function factsOf(status) {
  const verdicts = ["spf", "dkim", "dmarc"].map((check) => {
    const result = status[`${check}Result`];
    return result && badge(`${check.toUpperCase()} ${result}`, toneOf(result));
  });
  return [
    status.status !== "received" && badge(status.status),
    verdicts.some(Boolean) && el(".badges", verdicts),
    el(
      "span.aside",
      fullTime(status.time),
      " in ",
      el("a", { href: path`/mailboxes/${status.mailbox}` }, status.name),
    ),
  ];
}

function warnings({ warnings: all }) {
  const summary = el("summary", `${count(all.length, "warning")} about how this message is built`);
  return (
    all.length > 0 &&
    notice(
      "warn",
      el(
        "details",
        summary,
        el(
          "ul",
          all.map((each) => el("li", each)),
        ),
      ),
    )
  );
}
