// The list of messages. All rows have one height, and only those near the sight are in the document.

import { announce } from "../controls.js";
import { el, fill, whenChanged } from "../dom.js";
import { count } from "../format.js";
import { Listing } from "./listing.js";
import { row, senderOf, subjectOf } from "./row.js";
import { Selection } from "./selection.js";

const SPARE_ROWS = 8;
const ANNOUNCING_PAUSE_MILLISECONDS = 5000;

/** Says `change` when its rows or the selection have changed. */
export class MessageList extends EventTarget {
  listing = null;
  selection = new Selection();
  #rows = el("ul.rows", { "aria-label": "Messages" });
  #state = el(".list-state");
  node = el(".list", { tabindex: -1 }, this.#state, this.#rows);
  #drawn = new Map();
  /** The message that is open, and the one whose row Tab leads to. */
  #open = "";
  #current = "";
  /** The first row in sight, and how much of it is scrolled away. It stays put when rows come and go. */
  #anchor = null;
  #rowHeight = 0;
  #announcedAt = -Infinity;
  #showState = null;
  #search = null;
  #options;

  /** `links` are a row's. `mailboxOf(message)` labels it, and `stateOf(listing)` says why there are no rows. */
  constructor(options, signal) {
    super();
    this.#options = { ...options, signal };
    this.node.addEventListener("scroll", () => this.#draw(), { passive: true });
    this.node.addEventListener("keydown", (event) => this.#onkeydown(event));
    this.#rows.addEventListener("focusin", ({ target }) => {
      this.#current = target.closest(".row").dataset.id;
      this.#draw();
    });
    const resizes = new ResizeObserver(() => this.#layOut());
    resizes.observe(this.node);
    signal.addEventListener("abort", () => resizes.disconnect());
  }

  /** The message whose row has the focus. */
  get focused() {
    return this.#rows.contains(document.activeElement) ? this.find(this.#current) : undefined;
  }

  get selected() {
    return this.selection.size ? this.listing.items.filter((each) => this.selection.has(each.emailId)) : [];
  }

  find(id) {
    return this.listing.items.find((each) => each.emailId === id);
  }

  search(filter) {
    if (filter.q === this.listing?.filter.q) return;
    this.#search?.abort();
    this.#search = new AbortController();
    const signal = AbortSignal.any([this.#options.signal, this.#search.signal]);
    this.listing = new Listing(filter, (arrived) => this.#onChange(arrived), signal);
    this.#showState = whenChanged(() => fill(this.#state, this.#options.stateOf(this.listing)));
    this.#anchor = null;
    this.node.scrollTop = 0;
    this.#onChange([]);
    this.listing.look(0, 0);
  }

  markOpen(id) {
    this.#open = id;
    this.#current = id || this.#current;
    this.#layOut();
    this.#reveal(id);
  }

  /** Returns whether the row is there to take it. */
  focus(id) {
    if (!this.node.offsetParent || !this.find(id)) return false;
    this.#current = id;
    this.#reveal(id);
    this.#drawn.get(id).link.focus({ preventScroll: true });
    return true;
  }

  select(id, isSelected, isRange) {
    this.selection.choose(this.listing.items, id, isSelected, isRange);
    this.redraw();
  }

  selectAll(isSelected) {
    this.selection.clear();
    if (isSelected) for (const { emailId } of this.listing.items) this.selection.add(emailId);
    this.redraw();
  }

  redraw() {
    this.#draw();
    this.dispatchEvent(new Event("change"));
  }

  #onChange(arrived) {
    const { items, isLoaded, error } = this.listing;
    const isFirst = !this.#drawn.size;
    this.selection.keepWithin(items);
    this.#showState({ isEmpty: !items.length, isLoaded, error: error?.message });
    this.#layOut();
    if (isFirst) this.#reveal(this.#open);
    for (const { emailId } of arrived) this.#drawn.get(emailId)?.node.classList.add("fresh");
    if (arrived.length && performance.now() - this.#announcedAt > ANNOUNCING_PAUSE_MILLISECONDS) {
      this.#announcedAt = performance.now();
      announce(
        `${count(arrived.length, "new message")}. From ${senderOf(arrived[0])}: ${subjectOf(arrived[0])}`,
      );
    }
    this.dispatchEvent(new Event("change"));
  }

  #layOut() {
    this.#rows.style.setProperty("--count", this.listing.items.length);
    // On a narrow screen the list is hidden while a message is open, and has no measures.
    if (!this.node.offsetParent) return;
    this.#rowHeight = parseFloat(getComputedStyle(this.#rows).getPropertyValue("--row-height"));
    if (this.#anchor) {
      const top = (this.listing.place(this.#anchor.message) + this.#anchor.share) * this.#rowHeight;
      // Setting it for nothing would stop a scroll that is under way. Hiding the list may have lost it.
      if (Math.abs(top - this.#anchor.top) >= 1 || !this.node.scrollTop) this.node.scrollTop = top;
    }
    this.#draw();
  }

  #reveal(id) {
    const index = this.listing.items.findIndex((each) => each.emailId === id);
    if (index < 0 || !this.node.offsetParent) return;
    const [top, { scrollTop, clientHeight }] = [index * this.#rowHeight, this.node];
    this.node.scrollTop = Math.min(top, Math.max(scrollTop, top + this.#rowHeight - clientHeight));
    this.#draw();
  }

  #draw() {
    if (!this.node.offsetParent || !this.#rowHeight) return;
    const [{ items }, { scrollTop, clientHeight }] = [this.listing, this.node];
    const [first, last] = [scrollTop, scrollTop + clientHeight].map((each) =>
      Math.floor(each / this.#rowHeight),
    );
    const share = scrollTop / this.#rowHeight - first;
    this.#anchor = scrollTop > 0 && items[first] ? { message: items[first], share, top: scrollTop } : null;

    const indexes = [];
    for (let index = Math.max(0, first - SPARE_ROWS); index <= last + SPARE_ROWS && items[index]; index++) {
      indexes.push(index);
    }
    // The current row stays in the document wherever it is, so that scrolling does not take the focus away.
    const found = this.#current ? items.findIndex((each) => each.emailId === this.#current) : -1;
    if (found >= 0 && !indexes.includes(found)) indexes[found < first ? "unshift" : "push"](found);
    this.#place(indexes, found < 0 ? first : found);
    this.listing.look(first, last);
  }

  #place(indexes, tabStop) {
    const [{ items, isWhole }, before] = [this.listing, this.#drawn];
    const { links, mailboxOf } = this.#options;
    const rowOf = (id) => before.get(id) ?? row(id, links, (...choice) => this.select(...choice));
    this.#drawn = new Map(indexes.map((index) => [items[index].emailId, rowOf(items[index].emailId)]));
    for (const [id, { node }] of before) {
      if (this.#drawn.has(id)) continue;
      if (node.contains(document.activeElement)) this.node.focus({ preventScroll: true });
      node.remove();
    }

    let next = this.#rows.firstChild;
    for (const index of indexes) {
      const message = items[index];
      const { node, show } = this.#drawn.get(message.emailId);
      show(message, {
        mailbox: mailboxOf(message),
        index,
        total: isWhole ? items.length : -1,
        isOpen: message.emailId === this.#open,
        isSelected: this.selection.has(message.emailId),
        isTabStop: index === tabStop,
      });
      if (node === next) next = node.nextSibling;
      else this.#rows.insertBefore(node, next);
    }
  }

  #onkeydown(event) {
    const { items } = this.listing;
    const at = this.focused ? this.listing.place(this.focused) : -1;
    const page = Math.floor(this.node.clientHeight / this.#rowHeight);
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[
      event.key
    ];
    if (!step || !items.length || event.altKey || event.metaKey) return;
    event.preventDefault();
    const from = at < 0 ? Math.floor(this.node.scrollTop / this.#rowHeight) - Math.sign(step) : at;
    const { emailId } = items[Math.max(0, Math.min(items.length - 1, from + step))];
    if (event.shiftKey && at >= 0) {
      this.select(this.#current, true);
      this.select(emailId, true, true);
    }
    this.focus(emailId);
  }
}
