// The list of messages. Rows are kept between reads, so that the focus and the scroll position stay.

import { badge, empty, failure } from "../blocks.js";
import { report } from "../controls.js";
import { el, fill, set, whenChanged } from "../dom.js";
import { shortTime } from "../format.js";
import { Pages } from "../paging.js";
import { shortName } from "./mailbox.js";

export class MessageList {
  #rows = el("ul.rows", { "aria-label": "Messages" });
  #footer = el(".list-footer");
  #announcer = el("span.unseen", { role: "status" });
  #byId = new Map();
  #pages = null;
  #newest = null;
  #selected = "";
  #showFooter = null;
  node = el(".list", this.#rows, this.#footer, this.#announcer);

  /** `linkTo(id)` is a message's URL, and `whenEmpty(search)` what stands in for no rows. */
  constructor(mailbox, linkTo, whenEmpty) {
    Object.assign(this, { mailbox, linkTo, whenEmpty });
  }

  search(search) {
    if (search === this.#pages?.query.search) return;
    const render = (pages) => pages === this.#pages && this.#render();
    this.#pages = new Pages("/ui/messages", "messages", render, { mailbox: this.mailbox, search });
    this.#newest = null;
    this.#resetFooter();
    this.node.scrollTop = 0;
    this.refresh();
  }

  async refresh() {
    const pages = this.#pages;
    try {
      await pages.refresh();
    } catch (error) {
      if (pages !== this.#pages) return;
      const isStillRight = this.#newest !== null && error.status !== 404;
      if (isStillRight && pages.items.length) return report(error);
      this.#byId.clear();
      fill(this.#rows);
      fill(this.#footer, error.status === 404 ? gone() : failure(error, () => this.refresh()));
      this.#resetFooter();
    }
  }

  select(id) {
    this.#selected = id;
    for (const [each, { link }] of this.#byId) set(link, "aria-current", each === id && "true");
    this.#byId.get(id)?.link.classList.remove("fresh");
    this.#byId.get(id)?.link.scrollIntoView({ block: "nearest" });
  }

  focus(id) {
    this.#byId.get(id)?.link.focus();
  }

  /** The id of the message `step` rows from the selected one, which may be on the next page. */
  async neighbour(step) {
    const index = this.#pages.items.findIndex((each) => each.emailId === this.#selected);
    if (index + step >= this.#pages.items.length) await this.#pages.more();
    return this.#pages.items[index < 0 ? 0 : index + step]?.emailId;
  }

  redraw() {
    if (this.#newest !== null) this.#render();
  }

  #resetFooter() {
    this.#showFooter = whenChanged(({ isEmpty }) => {
      fill(this.#footer, isEmpty ? this.whenEmpty(this.#pages.query.search) : this.#pages.moreButton());
    });
  }

  #render() {
    const { items, cursor } = this.#pages;
    const before = this.#byId;
    const isFresh = (message) =>
      this.#newest !== null && message.time >= this.#newest && !before.has(message.emailId);
    this.#byId = new Map(
      items.map((each) => [each.emailId, before.get(each.emailId) ?? this.#newRow(isFresh(each))]),
    );
    for (const [id, { node }] of before) if (!this.#byId.has(id)) node.remove();

    let next = this.#rows.firstChild;
    for (const message of items) {
      const { node, link, show } = this.#byId.get(message.emailId);
      show({ ...message, name: shortName(message.mailbox), today: new Date().toDateString() });
      link.href = this.linkTo(message.emailId);
      set(link, "aria-current", message.emailId === this.#selected && "true");
      if (node === next) next = node.nextSibling;
      else this.#rows.insertBefore(node, next);
    }
    if (items.length && isFresh(items[0])) this.#announcer.textContent = `New mail from ${items[0].from}`;
    if (this.#newest === null) this.select(this.#selected);
    this.#newest = items[0]?.time ?? 0;
    this.#showFooter({ isEmpty: !items.length, hasMore: Boolean(cursor) });
  }

  #newRow(isFresh) {
    const link = el(isFresh ? "a.row.fresh" : "a.row");
    const show = whenChanged(({ from, to, subject, status, time, name }) =>
      fill(
        link,
        el("span.row-from", from || "(no sender)"),
        el("span.row-subject", el("bdi", subject || "(no subject)")),
        el("span.row-to", `to ${to.slice(0, 3).join(", ")}`),
        el("span.row-tags", status !== "received" && badge(status), !this.mailbox && el("span.tag", name)),
        shortTime(time),
      ),
    );
    return { node: el("li", link), link, show };
  }
}

function gone() {
  const others = el("a", { href: "/mailboxes" }, "See the mailboxes");
  return empty("boxes", "This mailbox is not here", "It was erased, or it belongs to another org.", others);
}
