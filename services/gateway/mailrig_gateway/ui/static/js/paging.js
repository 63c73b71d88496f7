// A list that is read a page at a time, and can be read again as far as it has got.

import { get } from "./api.js";
import { button } from "./controls.js";

const LARGEST_PAGE = 10_000;

export class Pages {
  items = [];
  cursor = null;
  #queue = Promise.resolve();
  #waitingRefresh = null;

  /** `field` names the list in a reply. `render` is given this object after each read. */
  constructor(url, field, render, query = {}, size = 50) {
    Object.assign(this, { url, field, render, query, size });
  }

  /** Calls that come while one is still waiting for its turn share its read. */
  refresh() {
    return (this.#waitingRefresh ??= this.#inTurn(() => {
      this.#waitingRefresh = null;
      return this.#read([], { limit: Math.min(Math.max(this.size, this.items.length), LARGEST_PAGE) });
    }));
  }

  more() {
    return this.#inTurn(
      () => this.cursor && this.#read(this.items, { limit: this.size, cursor: this.cursor }),
    );
  }

  moreButton() {
    return this.cursor && button("Load more", () => this.more(), { kind: "more", key: `more ${this.url}` });
  }

  /** One read at a time, so that a slow reply cannot undo a newer one. */
  #inTurn(read) {
    const done = this.#queue.then(read);
    this.#queue = done.catch(() => {});
    return done;
  }

  async #read(kept, page) {
    const reply = await get(this.url, { ...this.query, ...page });
    this.items = [...kept, ...reply[this.field]];
    this.cursor = reply.nextCursor ?? null;
    this.render(this);
  }
}
