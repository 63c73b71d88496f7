// The bar above the list. It acts on the selected messages, or on all when none is selected.

import { get } from "../api.js";
import { button } from "../controls.js";
import { el, fill, whenChanged } from "../dom.js";
import { number } from "../format.js";
import { feed } from "../live.js";
import { paced } from "../pacing.js";

const COUNTING_PAUSE_MILLISECONDS = 2000;

export function toolbar(list, actions, signal) {
  const all = el("input", {
    type: "checkbox",
    "aria-label": "Select all",
    onclick: () => list.selectAll(!list.selection.size),
  });
  const summary = el("span.list-summary", { role: "status" });
  const buttons = el(".actions");
  const tool = (label, symbol, action) =>
    button(label, action, { kind: "quiet", symbol, key: label, shrinks: true });

  const showButtons = whenChanged(({ hasSelection, hasRows }) => {
    const forSelected = () => [
      tool("Mark read", "read", () => actions.mark(true)),
      tool("Mark unread", "mail", () => actions.mark(false)),
      tool("Delete", "trash", actions.delete),
    ];
    const forAll = () => [
      tool("Mark all read", "read", actions.markAllRead),
      tool("Delete all", "trash", actions.deleteAll),
    ];
    fill(buttons, hasRows && (hasSelection ? forSelected() : forAll()));
  });
  const showSummary = whenChanged((text) => (summary.textContent = text));

  /** Of all the mail, for a list that is not read to its end. A search is not counted: that would double its cost. */
  let total = null;
  const isUncounted = ({ isLoaded, isWhole, filter }) => isLoaded && !isWhole && !filter.q;
  const recount = paced(
    async () => {
      if (!isUncounted(list.listing)) return (total = null);
      total =
        (await get("/ui/messages/count", list.listing.filter).catch(() => null))?.matching ?? total ?? 0;
      show();
    },
    signal,
    COUNTING_PAUSE_MILLISECONDS,
  );

  function describe({ items, isLoaded, isWhole, filter }, selected) {
    if (!isLoaded) return "";
    const known = isWhole ? items.length : !filter.q && total && Math.max(total, items.length);
    const amount = known || isWhole ? number(known) : `${number(items.length)}+`;
    if (selected) return `${number(selected)} of ${amount} selected`;
    return `${amount} ${filter.q ? "result" : "message"}${known === 1 ? "" : "s"}`;
  }

  function show() {
    const [{ items }, { size }] = [list.listing, list.selection];
    Object.assign(all, {
      disabled: !items.length,
      checked: size > 0,
      indeterminate: size > 0 && size < items.length,
    });
    // A count that follows a burst would never let a screen reader finish.
    summary.ariaLive = size || list.listing.filter.q ? "polite" : "off";
    showSummary(describe(list.listing, size));
    showButtons({ hasSelection: size > 0, hasRows: items.length > 0 });
  }

  list.addEventListener("change", () => (show(), total === null && isUncounted(list.listing) && recount()));
  feed.addEventListener("changed", () => total !== null && recount(), { signal });
  return el(".list-bar", el("label.row-check", all), summary, buttons);
}
