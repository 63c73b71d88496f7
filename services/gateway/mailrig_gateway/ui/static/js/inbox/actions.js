// What the inbox's buttons and keys do, and where each leaves the focus.

import { report } from "../controls.js";
import * as changes from "./changes.js";

/** `reader` has `message` (the open one, once it is read), `open(id)`, `close()` and `refresh()`. */
export function inboxActions(list, reader) {
  const current = () => list.focused ?? reader.message;
  const targets = () => (list.selection.size ? list.selected : [current()].filter(Boolean));
  const canActOnAll = () => list.listing.items.length > 0 && list.node.offsetParent;
  let stepping = Promise.resolve();

  async function step(rows) {
    const from = reader.message ?? list.focused;
    const isOnARow = !reader.message && from;
    const next = isOnARow ? from : from ? await list.listing.neighbour(from, rows) : list.listing.items[0];
    if (next) reader.open(next);
  }

  async function mark(read, messages = targets()) {
    if (!messages.length) return;
    await changes.mark(list.listing, messages, read);
    reader.refresh();
  }

  async function deleteSome(messages = targets()) {
    const { listing } = list;
    if (!messages.length || !(await changes.deleteSome(listing, messages))) return;
    const wasOpen = messages.find((each) => each.emailId === reader.message?.emailId);
    const from = wasOpen ?? messages[0];
    const next = (await listing.neighbour(from, 1)) ?? (await listing.neighbour(from, -1));
    if (wasOpen && next) return reader.open(next);
    if (wasOpen) reader.close();
    if (!list.focus(next?.emailId)) list.node.focus();
  }

  async function deleteAll() {
    if (!canActOnAll() || !(await changes.deleteAll(list.listing))) return;
    reader.close();
    list.node.focus();
  }

  function toggleCurrent() {
    const id = current()?.emailId ?? list.listing.items[0]?.emailId;
    if (list.focus(id)) list.select(id, !list.selection.has(id));
  }

  const actions = {
    // In turn, so that keys that come faster than replies are not lost.
    step: (rows) => (stepping = stepping.then(() => step(rows)).catch(report)),
    mark,
    delete: deleteSome,
    markAllRead: async () => canActOnAll() && changes.markAllRead(list.listing),
    deleteAll,
  };
  const deleteKey = () => deleteSome().catch(report);
  const keys = {
    j: () => actions.step(1),
    k: () => actions.step(-1),
    x: toggleCurrent,
    a: () => canActOnAll() && list.selectAll(!list.selection.size),
    i: () => mark(true).catch(report),
    u: () => mark(false).catch(report),
    "#": deleteKey,
    Delete: deleteKey,
    Backspace: deleteKey,
    I: () => actions.markAllRead().catch(report),
    D: () => deleteAll().catch(report),
    Escape: () => (list.selection.size ? list.selectAll(false) : reader.close()),
  };
  return { actions, keys };
}
