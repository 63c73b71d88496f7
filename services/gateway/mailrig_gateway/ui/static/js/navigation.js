// The sidebar's links to mail, with their unread counts.

import { get, path } from "./api.js";
import { el, fill, whenChanged } from "./dom.js";
import { number } from "./format.js";
import { icon } from "./icons.js";
import { mailboxName, noteMailboxes, shortName } from "./inbox/mailbox.js";
import { feed } from "./live.js";
import { paced } from "./pacing.js";
import { currentRoute, routes } from "./router.js";
import { setUnreadInTitle } from "./title.js";

const LISTED_MAILBOXES = 20;

export const navLink = (href, symbol, label, more) =>
  el("a.nav-link", { href, "data-key": `nav ${href}`, ...more }, icon(symbol), el("span", label));

/** In place: a link that was replaced between press and release would lose the click. */
function showCount(link, unread) {
  link.querySelector(".unread-count")?.remove();
  if (unread) link.append(el("b.unread-count", number(unread), el("span.unseen", " unread")));
}

/** Returns the nodes for `all` mail and for `each` mailbox, and calls `onDrawn` when it has made new links. */
export function navMailboxes(onDrawn, signal) {
  const [all, each] = [navLink("/", "inbox", "All mail"), el(".nav-mailboxes")];
  let [reply, open] = [{ mailboxes: [], unread: 0 }, currentRoute().mailbox];

  const showLinks = whenChanged((listed) => {
    const links = listed.map(({ mailbox, enabled, scheduledForCleanup }) => {
      const symbol = scheduledForCleanup ? "clock" : enabled ? "mail" : "pause";
      return navLink(path`/mailboxes/${mailbox}`, symbol, shortName(mailbox), {
        title: mailboxName(mailbox),
      });
    });
    fill(each, links.length ? links : el("p", "None yet"));
    onDrawn();
  });

  function showTitle() {
    setUnreadInTitle(open ? reply.mailboxes.find((one) => one.mailbox === open)?.unread : reply.unread);
  }

  async function read() {
    // The page beside it shows the same errors, so the sidebar keeps what it has.
    reply = await get("/ui/mailboxes", { open }).catch(() => reply);
    if (signal.aborted) return;
    noteMailboxes(reply.mailboxes);
    const listed = reply.mailboxes.filter((one) => !one.automatic).slice(0, LISTED_MAILBOXES);
    showLinks(listed.map(({ unread, ...rest }) => rest));
    listed.forEach(({ unread }, index) => showCount(each.children[index], unread));
    showCount(all, reply.unread);
    showTitle();
  }
  const refresh = paced(read, signal);

  function onRoute() {
    if (open === currentRoute().mailbox) return;
    open = currentRoute().mailbox;
    showTitle();
    refresh();
  }

  feed.addEventListener("stirred", refresh, { signal });
  routes.addEventListener("change", onRoute, { signal });
  signal.addEventListener("abort", () => setUnreadInTitle(0));
  refresh();
  return { all, each };
}
