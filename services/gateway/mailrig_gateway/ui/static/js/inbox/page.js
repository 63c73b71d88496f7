// All mail or one mailbox's, with the open message beside the list.

import { path, withQuery } from "../api.js";
import { el, fill } from "../dom.js";
import { feed } from "../live.js";
import { messageView } from "../message/view.js";
import { currentRoute, go, routes } from "../router.js";
import { onKeys } from "../shortcuts.js";
import { setTitle } from "../title.js";
import { inboxActions } from "./actions.js";
import { heading, listTitle } from "./heading.js";
import { MessageList } from "./list.js";
import { isCatchAll, names, shortName } from "./mailbox.js";
import { searchBox, tagSearch } from "./search.js";
import { listState } from "./states.js";
import { toolbar } from "./toolbar.js";

export function inboxPage(session, { mailbox }, signal) {
  const listUrl = (q) => withQuery(mailbox ? path`/mailboxes/${mailbox}` : "/", { q });
  const links = {
    toMessage: (id, q = currentRoute().search) => withQuery(path`/messages/${id}`, { mailbox, q }),
    toTag: (tag) => listUrl(tagSearch(tag)),
  };
  const list = new MessageList(
    {
      links,
      mailboxOf: (message) => !mailbox && !isCatchAll(message.mailbox) && shortName(message.mailbox),
      stateOf: (listing) => listState(session, listing, () => searchFor("")),
    },
    signal,
  );
  /** The open message's `id`, `view` and `lifetime`, and its `message` as soon as that is known. */
  let open = null;
  let stepped = null;
  const reader = {
    get message() {
      return open?.message;
    },
    open(message) {
      if (signal.aborted) return;
      const control = pane.contains(document.activeElement) && document.activeElement.dataset.key;
      stepped = { message, control: ["Next message", "Previous message"].includes(control) && control };
      go(links.toMessage(message.emailId), { replace: Boolean(open) });
    },
    close: () => open && !signal.aborted && go(listUrl(currentRoute().search)),
    refresh: () => open?.view.refresh(),
  };
  const { actions, keys } = inboxActions(list, reader);
  const search = searchBox(searchFor, () => list.node.focus(), signal);
  const pane = el(".reader");
  const header = el("header", heading(mailbox, signal), search.node);
  const node = el(".inbox", el("section.listing", header, toolbar(list, actions, signal), list.node), pane);

  function searchFor(text) {
    // A new search is one step in the history, however it was typed.
    const replace = Boolean(currentRoute().search && text);
    go(open ? links.toMessage(open.id, text) : listUrl(text), { replace });
  }

  function show() {
    const { message, search: q } = currentRoute();
    search.show(q);
    node.classList.toggle("reading", Boolean(message));
    list.search({ mailbox: mailbox || "*", q: q.trim() });
    if (message !== (open?.id ?? "")) openMessage(message);
    if (!message) setTitle(listTitle(mailbox));
  }

  function openMessage(id) {
    const [closed, step] = [open, stepped];
    closed?.lifetime.abort();
    stepped = null;
    open = id ? opened(id, step?.message ?? list.find(id)) : null;
    fill(pane, open?.view.node);
    list.markOpen(id);
    showEnds();
    if (!open) return list.focus(closed.id);
    // On a narrow screen the list has just been hidden, and the focus with it.
    const isHidden = node.isConnected && !list.node.offsetParent;
    if (isHidden) list.selectAll(false);
    if (step?.control) pane.querySelector(`[data-key="${step.control}"]`).focus();
    else if (isHidden || (step && !list.focus(id))) open.view.node.focus();
  }

  function opened(id, message) {
    const state = { id, message, lifetime: new AbortController() };
    const inbox = {
      links,
      close: reader.close,
      step: actions.step,
      mark: (read) => actions.mark(read, [state.message]),
      delete: () => actions.delete([state.message]),
      onStatus(status) {
        state.message = status;
        list.listing.update(new Set([id]), { read: status.read, tags: status.tags });
      },
    };
    state.view = messageView(session, id, inbox, AbortSignal.any([signal, state.lifetime.signal]));
    return state;
  }

  function showEnds() {
    const isEnd = (step) => list.listing.known(open.message, step) === null;
    if (open?.message) open.view.showEnds(isEnd(-1), isEnd(1));
  }

  function focusSearch() {
    if (!search.input.offsetParent) reader.close();
    search.input.focus();
    search.input.select();
  }

  onKeys({ ...keys, "/": focusSearch }, signal);
  list.addEventListener("change", showEnds);
  routes.addEventListener("change", show, { signal });
  names.addEventListener("named", () => (list.redraw(), open || setTitle(listTitle(mailbox))), { signal });
  feed.addEventListener("changed", () => list.listing.noteChange(), { signal });
  show();
  return node;
}
