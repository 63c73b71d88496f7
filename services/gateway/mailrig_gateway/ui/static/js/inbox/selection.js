// The ids of the rows that are ticked.

export class Selection extends Set {
  #anchor = null;

  /** With `isRange`, it also sets the rows between this one and the one that was set before. */
  choose(items, id, isSelected, isRange) {
    const indexOf = (wanted) => items.findIndex((each) => each.emailId === wanted);
    const [to, from] = [indexOf(id), isRange ? indexOf(this.#anchor) : -1];
    if (to < 0) return;
    const range = from < 0 ? [items[to]] : items.slice(Math.min(from, to), Math.max(from, to) + 1);
    for (const { emailId } of range) this[isSelected ? "add" : "delete"](emailId);
    this.#anchor = id;
  }

  /** What has left the list must not be deleted unseen. */
  keepWithin(items) {
    if (!this.size) return;
    const listed = new Set(items.map((each) => each.emailId));
    for (const id of this) if (!listed.has(id)) this.delete(id);
  }
}
