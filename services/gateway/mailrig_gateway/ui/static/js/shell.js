// The navigation around every page.

import { get, path } from "./api.js";
import { button } from "./controls.js";
import { el, fill, set, whenChanged } from "./dom.js";
import { icon } from "./icons.js";
import { createMailbox, mailboxName, noteMailboxes, shortName } from "./inbox/mailbox.js";
import { feed, follow } from "./live.js";
import { currentRoute, routes } from "./router.js";
import { onKeys, showShortcuts } from "./shortcuts.js";

const LISTED_MAILBOXES = 20;
const SECTIONS = [
  ["/", "inbox", "All mail"],
  ["/mailboxes", "boxes", "Mailboxes"],
  ["/keys", "key", "API keys"],
  ["/callbacks", "callback", "Callbacks"],
  ["/usage", "usage", "Usage"],
];

export const brand = () => [
  el("img", { src: "/ui/static/logo.svg", alt: "", width: 26, height: 26 }),
  "mailrig",
];
const link = (href, symbol, label, more) =>
  el("a.nav-link", { href, "data-key": `nav ${href}`, ...more }, icon(symbol), el("span", label));

export function shell(session, main, signOut, signal) {
  const isUsable = session.standing === "good";
  const connection = el("span.connection", { role: "status" });
  const mailboxes = el(".nav-mailboxes");
  const menu = button("Menu", () => setOpen(menu.ariaExpanded !== "true"), {
    kind: "quiet",
    symbol: "menu",
    bare: true,
  });
  const nav = el(
    "nav",
    { "aria-label": "Main" },
    el(
      "",
      SECTIONS.filter(([href]) => isUsable || href === "/usage").map((section) => link(...section)),
    ),
    isUsable &&
      el(
        ".nav-heading",
        "Newest mailboxes",
        button("New mailbox", createMailbox, { kind: "quiet", symbol: "plus", bare: true }),
      ),
    mailboxes,
    isUsable && link("/api/docs", "book", "API reference", { target: "_blank" }),
    isUsable && el("button.nav-link.for-keyboard", { onclick: showShortcuts }, icon("keyboard"), "Shortcuts"),
    el(
      ".nav-org",
      el("", el("strong", session.name), el("small", `${session.plan} plan`)),
      button("Sign out", signOut, { kind: "quiet", symbol: "leave", bare: true }),
    ),
  );
  const side = el(
    "header.side",
    el(".side-top", el("a.brand", { href: "/" }, brand()), connection, menu),
    nav,
  );

  function setOpen(isOpen) {
    menu.ariaExpanded = String(isOpen);
    side.classList.toggle("open", isOpen);
  }

  function markCurrent() {
    const { section, mailbox } = currentRoute();
    const here = mailbox ? `/mailboxes/${mailbox}` : `/${section === "messages" ? "" : section}`;
    for (const each of nav.querySelectorAll("a")) set(each, "aria-current", each.pathname === here && "page");
  }

  const showMailboxes = whenChanged((listed) => {
    const symbol = (each) => (each.scheduledForCleanup ? "clock" : each.enabled ? "mail" : "pause");
    const links = listed.map((each) =>
      link(path`/mailboxes/${each.mailbox}`, symbol(each), shortName(each.mailbox), {
        title: mailboxName(each.mailbox),
      }),
    );
    fill(mailboxes, links.length ? links : el("p", "None yet"));
    markCurrent();
  });

  /** The catch-all is the oldest mailbox and the most visited, so it is kept on top. */
  async function readMailboxes() {
    const newest = (await get("/api/mailboxes", { limit: 100 })).mailboxes;
    const isCatchAll = (each) => each.mailbox === session.catchAll;
    const catchAll = session.catchAll && (newest.find(isCatchAll) ?? (await readCatchAll()));
    const all = [catchAll, ...newest.filter((each) => !isCatchAll(each))].filter(Boolean);
    noteMailboxes(all);
    showMailboxes(all.slice(0, LISTED_MAILBOXES));
  }
  const readCatchAll = () => get(path`/api/mailboxes/${session.catchAll}`).catch(() => null);

  function showConnection(isLive) {
    connection.classList.toggle("live", isLive);
    connection.textContent = isLive ? "Live" : "Offline";
  }

  routes.addEventListener("change", () => (setOpen(false), markCurrent()), { signal });
  setOpen(false);
  markCurrent();
  if (isUsable) {
    // The page beside it shows the same errors, so the sidebar keeps what it has.
    const refresh = () => readMailboxes().catch(() => {});
    feed.addEventListener("changed", refresh, { signal });
    refresh();
    follow(signal, showConnection);
    onKeys({ "?": showShortcuts }, signal);
  }
  return el(
    ".shell",
    button("Skip to the content", () => main.focus(), { kind: "skip" }),
    side,
    main,
  );
}
