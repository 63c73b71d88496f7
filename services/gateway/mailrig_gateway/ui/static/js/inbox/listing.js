// The messages that one search has found so far, newest first.
//
// A change on the server makes them all stale, but only those in sight are read again. So a change costs one
// request, however far the list was scrolled. After a burst there can be a gap below the newest, which is
// filled when it comes into sight, just as the end of the list is.

import { get } from "../api.js";
import { paced } from "../pacing.js";

const PAGE = 50;
const MARGIN = 10;

const isNewer = (one, other) => (one.time - other.time || one.sequence - other.sequence) > 0;
/** As the gateway writes `nextCursor`, so that a read can start at any row. */
const cursorAfter = ({ time, sequence }) => `${time}-${sequence}`;

export class Listing {
  /** Each has `readAt`, the count of changes when it was read, and `hasGap` if rows may be missing below it. */
  items = [];
  isLoaded = false;
  error = null;
  #changes = 0;
  #headReadAt = -1;
  #sight = [0, 0];
  #editsSinceAsking = [];
  #isReading = false;
  #signal;
  #onChange;
  #catchUp;

  /** `filter` is the API's `{mailbox, q}`. `onChange` is given the messages that have just arrived. */
  constructor(filter, onChange, signal) {
    this.filter = filter;
    this.#onChange = onChange;
    this.#signal = signal;
    this.#catchUp = paced(() => this.#readWhatIsDue(), signal);
  }

  get isWhole() {
    return this.isLoaded && !this.items.some((each) => each.hasGap);
  }

  noteChange() {
    this.#changes += 1;
    // A search that cannot be read stays so.
    if (this.error?.status !== 400) this.#catchUp();
  }

  /** The rows from `first` to `last` are in sight. */
  look(first, last) {
    this.#sight = [first, last];
    if (this.error || this.#isReading || this.#due() === null) return;
    // Someone who has scrolled to the end should not wait for the pause between live updates.
    if (this.#gapInSight() === null) this.#catchUp();
    else this.#readWhatIsDue();
  }

  /** Shows a change at once. A reply that is on its way may predate it, and gets it too. */
  edit(change) {
    this.#editsSinceAsking.push(change);
    this.items = change(this.items);
    this.#onChange([]);
  }

  update(ids, fields) {
    this.edit((items) => items.map((each) => (ids.has(each.emailId) ? { ...each, ...fields } : each)));
  }

  drop(ids) {
    this.edit((items) => {
      const kept = [];
      for (const each of items) {
        if (!ids.has(each.emailId)) kept.push(each);
        else if (each.hasGap && kept.length) kept.push({ ...kept.pop(), hasGap: true });
      }
      return kept;
    });
    // With its first rows gone, the list may only seem to be empty.
    if (!this.items.length) this.isLoaded = false;
    this.noteChange();
  }

  /** Where a message is or would be: the number of rows that are newer. */
  place(message) {
    let [low, high] = [0, this.items.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (isNewer(this.items[middle], message)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The message below (1) or above (-1) this one, which need not be listed. Null: none. Undefined: not known. */
  known(message, step) {
    const at = this.place(message);
    const isListed = this.items[at]?.emailId === message.emailId;
    const above = step > 0 && isListed ? at : at - 1;
    if (!this.isLoaded || this.items[above]?.hasGap) return undefined;
    return this.items[step > 0 ? above + 1 : above] ?? null;
  }

  /** Like `known`, but it asks where that has a gap. */
  async neighbour(message, step) {
    const known = this.known(message, step);
    if (known !== undefined) return known;
    const beside = step > 0 ? { cursor: cursorAfter(message) } : { afterSequence: message.sequence };
    return (
      (await get("/api/messages", { ...this.filter, ...beside, limit: 1 }, this.#signal)).messages[0] ?? null
    );
  }

  /** Not one above the sight: filling that would go on until the whole burst was read. */
  #gapInSight() {
    const [first, last] = this.#sight;
    const found = this.items.slice(first, last + MARGIN).findIndex((each) => each.hasGap);
    return found < 0 ? null : first + found + 1;
  }

  /** What to read next: the rows below `above`, or the newest. Null if all that is in sight is current. */
  #due() {
    const [[first, last], { items }] = [this.#sight, this];
    const isStale = (readAt) => readAt !== this.#changes;
    const gap = this.#gapInSight();
    const filling = gap === null ? null : { above: items[gap - 1], fillsGap: true };
    if (filling && first > 0) return filling;
    if (first === 0 && isStale(this.#headReadAt)) return {};
    if (!items.slice(first, last + 1).some((each) => isStale(each.readAt))) return filling;
    // From below the last gap, or the rows in sight would never be reached.
    const top = Math.max(0, first - MARGIN);
    const start = top + items.slice(top, first).findLastIndex((each) => each.hasGap) + 1;
    return start ? { above: { time: items[start].time, sequence: items[start].sequence + 1 } } : {};
  }

  async #readWhatIsDue() {
    const due = !this.#isReading && this.#due();
    if (!due) return;
    const [{ above }, readAt, [first, last]] = [due, this.#changes, this.#sight];
    const limit = Math.max(PAGE, last - first + 3 * MARGIN);
    const query = { ...this.filter, include: "preview", limit, cursor: above && cursorAfter(above) };
    let arrived = [];
    this.#isReading = true;
    this.#editsSinceAsking = [];
    try {
      arrived = this.#merge(due, await get("/api/messages", query, this.#signal), readAt);
      this.error = null;
    } catch (error) {
      this.error = error;
      if (error.status === 404) this.items = [];
    }
    this.#isReading = false;
    if (!this.#signal.aborted) this.#onChange(arrived);
  }

  /** The reply takes the place of the rows that it spans. */
  #merge({ above, fillsGap }, { messages, nextCursor }, readAt) {
    const [before, last] = [this.items, messages.at(-1)];
    const past = (message) => {
      const at = this.place(message);
      return at + (before[at]?.time === message.time && before[at].sequence === message.sequence);
    };
    const [start, end] = [above ? past(above) : 0, nextCursor ? past(last) : before.length];
    const rows = messages.map((each) => ({ ...each, readAt }));
    if (nextCursor) rows.at(-1).hasGap = end === start || end === before.length || before[end - 1].hasGap;
    if (fillsGap && start) before[start - 1].hasGap = false;
    const arrived =
      this.isLoaded && !above ? rows.filter((each) => !before[0] || isNewer(each, before[0])) : [];
    const edited = this.#editsSinceAsking.reduce((all, change) => change(all), rows);
    this.items = before.slice(0, start).concat(edited, before.slice(end));
    this.isLoaded = true;
    if (!above) this.#headReadAt = readAt;
    return arrived;
  }
}
