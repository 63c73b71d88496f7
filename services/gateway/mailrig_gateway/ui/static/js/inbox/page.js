// All mail or one mailbox's, with the open message beside the list.

import { get, path, withQuery } from "../api.js";
import { empty } from "../blocks.js";
import { button, copyButton, report } from "../controls.js";
import { el, fill, setTitle, whenChanged } from "../dom.js";
import { icon } from "../icons.js";
import { feed } from "../live.js";
import { messageView } from "../message/view.js";
import { currentRoute, go, routes } from "../router.js";
import { onKeys } from "../shortcuts.js";
import { firstMail } from "./first-mail.js";
import { MessageList } from "./list.js";
import { mailboxActions, mailboxBadges, mailboxName, names, noteMailboxes, shortName } from "./mailbox.js";

const TYPING_PAUSE_MILLISECONDS = 180;

export function inboxPage(session, { mailbox }, signal) {
  const title = () => (mailbox ? mailboxName(mailbox) : "All mail");
  const listUrl = (q) => withQuery(mailbox ? path`/mailboxes/${mailbox}` : "/", { q });
  const messageUrl = (id, q = currentRoute().search) => withQuery(path`/messages/${id}`, { mailbox, q });

  const heading = el(".inbox-heading", el("h1", title()));
  const input = el("input", {
    type: "search",
    "aria-label": "Search mail",
    placeholder: "Search subjects and addresses",
    maxlength: 200,
    oninput,
    onkeydown,
  });
  const list = new MessageList(mailbox, messageUrl, (search) =>
    search ? noMatch(search) : firstMail(session, mailbox),
  );
  const reader = el(".reader");
  const searchBox = el(".search", { role: "search" }, icon("search"), input, el("kbd.for-keyboard", "/"));
  const node = el(".inbox", el("section.listing", el("header", heading, searchBox), list.node), reader);
  let [open, typing] = [null, null];

  function noMatch(search) {
    const advice = `No subject, sender or recipient has all the words of “${search}”.`;
    return empty(
      "search",
      "Nothing matches",
      advice,
      button("Clear the search", () => searchFor("")),
    );
  }

  function searchFor(text) {
    clearTimeout(typing);
    const { message } = currentRoute();
    go(message ? messageUrl(message, text.trim()) : listUrl(text.trim()), { replace: true });
  }

  function oninput() {
    clearTimeout(typing);
    typing = setTimeout(() => searchFor(input.value), TYPING_PAUSE_MILLISECONDS);
  }

  function onkeydown({ key }) {
    if (key === "Enter") searchFor(input.value);
    if (key === "Enter" || (key === "Escape" && !input.value)) node.closest("main").focus();
  }

  const showMailbox = whenChanged((info) => {
    noteMailboxes([info]);
    if (!open) setTitle(title());
    fill(
      heading,
      el(".inbox-title", el("h1", { title: title() }, shortName(mailbox)), mailboxBadges(info)),
      el(".inbox-address", el("code", info.address), copyButton(info.address, "address")),
      mailboxActions(info, readMailbox),
    );
  });

  /** The list meets the same errors, and shows them. */
  async function readMailbox() {
    const info = mailbox && (await get(path`/api/mailboxes/${mailbox}`).catch(() => null));
    if (info && !signal.aborted) showMailbox(info);
  }

  function show() {
    const { message, search } = currentRoute();
    if (input.value.trim() !== search) input.value = search;
    list.search(search);
    node.classList.toggle("reading", Boolean(message));
    if (message !== (open?.id ?? "")) openMessage(message);
    if (!message) setTitle(title());
  }

  function openMessage(id) {
    const closed = open;
    closed?.lifetime.abort();
    open = id ? { id, lifetime: new AbortController() } : null;
    fill(reader, open && messageView(id, close, AbortSignal.any([signal, open.lifetime.signal])));
    list.select(id);
    // On a narrow screen the list has just been hidden, and the focus with it.
    if (open && node.isConnected && !list.node.offsetParent) reader.firstChild.focus();
    if (!open) list.focus(closed.id);
  }

  const close = () => go(listUrl(currentRoute().search));

  async function step(rows) {
    const id = await list.neighbour(rows).catch(report);
    if (!id || signal.aborted) return;
    go(messageUrl(id), { replace: Boolean(open) });
    list.focus(id);
  }

  function focusSearch() {
    if (!input.offsetParent) close();
    input.focus();
    input.select();
  }

  onKeys({ j: () => step(1), k: () => step(-1), "/": focusSearch, Escape: () => open && close() }, signal);
  routes.addEventListener("change", show, { signal });
  names.addEventListener("named", () => list.redraw(), { signal });
  feed.addEventListener("changed", () => (list.refresh(), readMailbox()), { signal });
  signal.addEventListener("abort", () => clearTimeout(typing));
  show();
  readMailbox();
  return node;
}
