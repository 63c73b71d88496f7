// Marking and deleting: some messages, or all that the list's search finds.

import { get, patch, path, remove, withQuery } from "../api.js";
import { announce, toast } from "../controls.js";
import { ask } from "../dialogs.js";
import { el } from "../dom.js";
import { count } from "../format.js";
import { mailboxName } from "./mailbox.js";
import { subjectOf } from "./row.js";

// A browser has six connections for a host, and the feed and the list need theirs.
const AT_ONCE = 4;
const FOR_GOOD = "for everyone in this org. This cannot be undone.";

/** Stops at the first error, and then throws it. `show` gets the ids that were done, either way. */
async function forEach(messages, change, show) {
  const [waiting, done] = [messages.map((each) => each.emailId).reverse(), new Set()];
  let failure = null;

  async function work() {
    while (waiting.length && !failure) {
      const id = waiting.pop();
      try {
        await change(path`/api/messages/${id}`);
        done.add(id);
      } catch (error) {
        // Someone else has deleted it.
        if (error.status === 404) done.add(id);
        else failure = error;
      }
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  show(done);
  if (failure) throw failure;
}

export async function mark(listing, messages, read) {
  await forEach(
    messages,
    (url) => patch(url, { read }),
    (ids) => listing.update(ids, { read }),
  );
  announce(`Marked ${count(messages.length, "message")} as ${read ? "read" : "unread"}`);
}

export async function markAllRead(listing) {
  const { updated } = await patch(withQuery("/api/messages", listing.filter), { read: true });
  listing.noteChange();
  toast(`Marked ${count(updated, "message")} as read`);
}

/** Resolves with whether they were deleted. */
export async function deleteSome(listing, messages) {
  const [isOne, counted] = [messages.length === 1, count(messages.length, "message")];
  const what = isOne ? el("strong", el("bdi", subjectOf(messages[0]).slice(0, 200))) : "They";
  const isDeleted = await ask({
    title: isOne ? "Delete this message?" : `Delete ${counted}?`,
    content: el("p", what, ` will be erased ${FOR_GOOD}`),
    confirm: "Delete",
    isDangerous: true,
    isQuick: true,
    run: () => forEach(messages, remove, (ids) => listing.drop(ids)).then(() => true),
  });
  if (isDeleted) toast(`Deleted ${counted}`);
  return Boolean(isDeleted);
}

export async function deleteAll(listing) {
  const { mailbox, q } = listing.filter;
  const { matching } = await get("/ui/messages/count", listing.filter);
  if (!matching) return toast("There is nothing to delete");
  const where = el("strong", mailbox === "*" ? "every mailbox" : mailboxName(mailbox));
  const reply = await ask({
    title: `Delete ${count(matching, "message")}?`,
    content: [
      el(
        "p",
        "All the mail in ",
        where,
        q && [" that matches ", el("strong", el("bdi", q))],
        ` will be erased ${FOR_GOOD}`,
      ),
      el("p.aside", q ? "Other mail stays." : "New mail still arrives as before."),
    ],
    confirm: "Delete all",
    isDangerous: true,
    run: () => remove(withQuery("/api/messages", listing.filter)),
  });
  if (!reply) return false;
  listing.drop(new Set(listing.items.map((each) => each.emailId)));
  toast(`Deleted ${count(reply.deleted, "message")}`);
  return true;
}
