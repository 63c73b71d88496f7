// The navigation around every page.

import { button, report } from "./controls.js";
import { el, set } from "./dom.js";
import { icon } from "./icons.js";
import { createMailbox } from "./inbox/mailbox.js";
import { follow } from "./live.js";
import { navLink, navMailboxes } from "./navigation.js";
import { notificationSwitch } from "./notifications.js";
import { currentRoute, routes } from "./router.js";
import { compose } from "./sending/dialogs.js";
import { onKeys, showShortcuts } from "./shortcuts.js";

const SECTIONS = [
  ["/mailboxes", "boxes", "Mailboxes"],
  ["/keys", "key", "API keys"],
  ["/callbacks", "callback", "Webhooks"],
  ["/usage", "usage", "Usage"],
];

export const brand = () => [
  el("img", { src: "/ui/static/logo.svg", alt: "", width: 26, height: 26 }),
  "mailrig",
];

export function shell(session, main, signOut, signal) {
  const isUsable = session.standing === "good";
  const connection = el("span.connection", { role: "status" });
  const mail = isUsable && navMailboxes(markCurrent, signal);
  const write = () => compose(session, currentRoute().mailbox);
  const menu = button("Menu", () => setOpen(menu.ariaExpanded !== "true"), {
    kind: "quiet",
    symbol: "menu",
    bare: true,
  });
  const nav = el(
    "nav",
    { "aria-label": "Main" },
    isUsable && button("Compose", write, { kind: "compose", symbol: "compose" }),
    el(
      "",
      mail && mail.all,
      SECTIONS.filter(([href]) => isUsable || href === "/usage").map((section) => navLink(...section)),
    ),
    isUsable &&
      el(
        ".nav-heading",
        "Newest mailboxes",
        button("New mailbox", createMailbox, { kind: "quiet", symbol: "plus", bare: true }),
      ),
    mail ? mail.each : el(".nav-mailboxes"),
    isUsable && notificationSwitch(signal),
    isUsable && navLink("/api/docs", "book", "API reference", { target: "_blank" }),
    isUsable && el("button.nav-link.for-keyboard", { onclick: showShortcuts }, icon("keyboard"), "Shortcuts"),
    el(
      ".nav-org",
      el("", el("strong", session.name), el("small", session.keyId ? `${session.plan} plan` : "open inbox")),
      session.keyId && button("Sign out", signOut, { kind: "quiet", symbol: "leave", bare: true }),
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

  function showConnection(isLive) {
    connection.classList.toggle("live", isLive);
    connection.textContent = isLive ? "Live" : "Offline";
  }

  routes.addEventListener("change", () => (setOpen(false), markCurrent()), { signal });
  setOpen(false);
  markCurrent();
  if (isUsable) {
    follow(signal, showConnection);
    onKeys({ "?": showShortcuts, n: () => write().catch(report) }, signal);
  }
  return el(
    ".shell",
    button("Skip to the content", () => main.focus(), { kind: "skip" }),
    side,
    main,
  );
}
