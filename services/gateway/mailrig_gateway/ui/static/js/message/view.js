// One message. Opening it marks it as read.

import { get, patch, path } from "../api.js";
import { empty, failure, notice } from "../blocks.js";
import { report } from "../controls.js";
import { el, fill, whenChanged } from "../dom.js";
import { names, shortName } from "../inbox/mailbox.js";
import { subjectOf } from "../inbox/row.js";
import { feed } from "../live.js";
import { paced } from "../pacing.js";
import { release, reply } from "../sending/dialogs.js";
import { onKeys } from "../shortcuts.js";
import { setTitle } from "../title.js";
import { checksPanel } from "./checks.js";
import { filesPanel, splitFiles } from "./files.js";
import { historyPanel } from "./history.js";
import * as panels from "./panels.js";
import { preview } from "./preview.js";
import { actionLink, factsOf, likeliestCode, people, warnings } from "./summary.js";
import { tabs } from "./tabs.js";
import { tagEditor } from "./tags.js";
import { messageToolbar } from "./toolbar.js";

// Stepping through mail keeps to one tab. Not to Spam, where each look costs a scan.
let chosenTab = null;

/** `inbox` is what the page around it does: see `opened` there. */
export function messageView(session, id, inbox, signal) {
  const toolbar = messageToolbar(inbox);
  const body = el(".message-body");
  const node = el("article.message", { tabindex: -1, "aria-label": "Message" }, toolbar.node, body);
  const readStatus = () => get(path`/api/status/${id}`);
  const gone = new AbortController();
  const shown = AbortSignal.any([signal, gone.signal]);
  let refresh = () => {};

  function showError(error) {
    if (error.status !== 404) return fill(body, failure(error, load));
    gone.abort();
    toolbar.offer(null);
    fill(body, empty("mail", "This message is not here", "It was deleted, or it belongs to another org."));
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
    const subject = subjectOf(content);
    const [facts, reason] = [el(".message-facts"), el("")];
    const tabbed = tabs("Parts of the message", tabsOf(session, id, content), chosenTab, (name) => {
      chosenTab = name === "Spam" ? null : name;
    });
    const showFacts = whenChanged((now) => {
      fill(facts, factsOf(now));
      fill(reason, now.reason && notice("bad", now.reason));
    });
    const tellInbox = whenChanged(inbox.onStatus);
    const tags = tagEditor(id, inbox.links, update);
    let updates = 0;

    function update(changed) {
      if (signal.aborted) return;
      updates += 1;
      status = { ...status, ...changed };
      showFacts({ ...status, name: shortName(status.mailbox) });
      tags.show(status.tags);
      toolbar.showRead(status.read);
      tellInbox(status);
    }

    refresh = paced(async () => {
      try {
        const [before, now] = [updates, await readStatus()];
        // A change that was made here meanwhile may be newer than this reply.
        if (updates === before) update(now);
        else refresh();
        if (status.status !== "received") tabbed.reload("History");
      } catch (error) {
        if (error.status === 404) showError(error);
      }
    }, shown);

    const actions = {
      reply: () => reply(session, status, content),
      release: () => release(session, status, content),
      download: async () => el("a", { href: await panels.sourceLink(id), download: true }).click(),
    };
    const code = content.codes.length > 0 && likeliestCode(content.codes[0], shown);
    const link = content.actionLink && actionLink(content.actionLink);
    const head = el(
      "header.message-head",
      el("h1", { title: subject }, el("bdi", subject)),
      el(".message-summary", people(content), (code || link) && el(".findings", code, link)),
      el(".message-labels", facts, tags.node),
      reason,
      warnings(content),
    );

    setTitle(subject);
    update();
    toolbar.offer(actions);
    fill(body, head, tabbed.nodes);
    onKeys({ r: actions.reply, f: actions.release, t: tags.begin }, shown);
    feed.addEventListener("changed", refresh, { signal: shown });
    names.addEventListener("named", () => update(), { signal: shown });
    if (!status.read) patch(path`/api/messages/${id}`, { read: true }).then(update, report);
  }

  load();
  return { node, refresh: () => refresh(), showEnds: toolbar.showEnds };
}

function tabsOf(session, id, content) {
  const [{ html, attachments }, files] = [content, splitFiles(content)];
  return [
    html && { name: "HTML", render: () => preview(id) },
    { name: "Text", render: () => panels.textPanel(content) },
    { name: "Links", counts: [panels.allLinks(content).length], render: () => panels.linksPanel(content) },
    attachments.length && {
      name: "Attachments",
      counts: [files.attached.length, files.inline.length && `${files.inline.length} inline`],
      render: () => filesPanel(files),
    },
    { name: "Checks", render: () => checksPanel(id, content) },
    content.provider && { name: "Provider", render: () => panels.providerPanel(content.provider) },
    { name: "Headers", render: () => panels.headersPanel(id) },
    html && { name: "HTML source", render: () => panels.htmlSourcePanel(id) },
    { name: "Source", render: () => panels.sourcePanel(id) },
    session.hasSpamScores && { name: "Spam", render: () => panels.spamPanel(id) },
    { name: "History", render: () => historyPanel(id) },
  ].filter(Boolean);
}
