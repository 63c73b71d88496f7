// What stands above the list: "All mail", or a mailbox with its address and controls.

import { get, path } from "../api.js";
import { copyButton } from "../controls.js";
import { el, fill, whenChanged } from "../dom.js";
import { feed } from "../live.js";
import { paced } from "../pacing.js";
import { mailboxActions, mailboxBadges, mailboxName, noteMailboxes, shortName } from "./mailbox.js";

export const listTitle = (mailbox) => (mailbox ? mailboxName(mailbox) : "All mail");

export function heading(mailbox, signal) {
  const node = el(".inbox-heading", el("h1", listTitle(mailbox)));
  if (!mailbox) return node;

  const show = whenChanged((info) => {
    noteMailboxes([info]);
    fill(
      node,
      el(".inbox-title", el("h1", { title: listTitle(mailbox) }, shortName(mailbox)), mailboxBadges(info)),
      el(".inbox-address", el("code", info.address), copyButton(info.address, "address")),
      mailboxActions(info, read),
    );
  });
  // The list meets the same errors, and shows them.
  const read = () => get(path`/api/mailboxes/${mailbox}`).then(show, () => {});

  feed.addEventListener("changed", paced(read, signal), { signal });
  read();
  return node;
}
