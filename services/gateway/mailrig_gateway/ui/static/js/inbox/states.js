// What the list says in place of its rows, or above them.

import { empty, failure, notice } from "../blocks.js";
import { button } from "../controls.js";
import { el } from "../dom.js";
import { firstMail } from "./first-mail.js";
import { searchHint } from "./search.js";

export function listState(session, listing, clearSearch) {
  const { error, items, isLoaded, filter } = listing;
  if (error?.status === 404) return gone();
  if (error?.status === 400)
    return [
      notice(
        "bad",
        error.message.replace(/^q: /, "This search cannot be read: ").replace(/: (?=has|may|must)/, ": it "),
      ),
      searchHint(),
    ];
  if (error) return failure(error, () => listing.noteChange());
  if (items.length) return null;
  if (!isLoaded) return el("p.list-waiting", filter.q ? "Searching…" : "Loading…");
  if (!filter.q) return firstMail(session, filter.mailbox === "*" ? "" : filter.mailbox);
  const advice = `No message matches “${filter.q}”.`;
  return [empty("search", "Nothing matches", advice, button("Clear the search", clearSearch)), searchHint()];
}

function gone() {
  const others = el("a", { href: "/mailboxes" }, "See the mailboxes");
  return empty("boxes", "This mailbox is not here", "It was erased, or it belongs to another org.", others);
}
