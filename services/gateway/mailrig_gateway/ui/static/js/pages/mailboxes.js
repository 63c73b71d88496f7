import { path } from "../api.js";
import { copyable, curl, empty, loader, page, table } from "../blocks.js";
import { button, copyButton } from "../controls.js";
import { el, fill } from "../dom.js";
import { shortTime } from "../format.js";
import { createMailbox, mailboxActions, mailboxBadges, noteMailboxes } from "../inbox/mailbox.js";
import { feed } from "../live.js";
import { paced } from "../pacing.js";
import { Pages } from "../paging.js";

export function mailboxesPage(session, route, signal) {
  const body = el(".stack");
  const pages = new Pages("/api/mailboxes", "mailboxes", render);
  const refresh = loader(body, () => pages.refresh());

  function row(info) {
    const href = path`/mailboxes/${info.mailbox}`;
    return [
      el("a.name", { href, "data-key": href }, info.label || info.mailbox),
      el(".inline", el("code", info.address), copyButton(info.address, "address")),
      el(".badges", mailboxBadges(info)),
      shortTime(info.createdAt),
      mailboxActions(info, refresh),
    ];
  }

  function render({ items }) {
    noteMailboxes(items);
    if (items.length) {
      return fill(
        body,
        table(["Mailbox", "Address", "State", "Created", ""], items.map(row)),
        pages.moreButton(),
      );
    }
    const advice = "Make one with the button above, or give each test its own:";
    fill(
      body,
      empty("boxes", "No mailboxes yet", advice, copyable(curl("/api/mailboxes", "-X POST"), "command")),
    );
  }

  feed.addEventListener("changed", paced(refresh, signal), { signal });
  refresh();
  const purpose = [
    "Each takes mail at its address, and at ",
    el("code", `anything+<mailbox>@${session.domain}`),
    ".",
  ];
  return page(
    "Mailboxes",
    purpose,
    button("New mailbox", createMailbox, { kind: "primary", symbol: "plus" }),
    body,
  );
}
