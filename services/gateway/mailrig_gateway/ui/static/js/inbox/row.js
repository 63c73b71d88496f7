// One row of the list.

import { badge } from "../blocks.js";
import { el, fill, set, whenChanged } from "../dom.js";
import { count, shortTime } from "../format.js";
import { icon } from "../icons.js";

const SHOWN_TAGS = 2;

export const senderOf = ({ fromName, from }) => fromName || from || "(no sender)";
export const subjectOf = ({ subject }) => subject || "(no subject)";

/** `links` has `toMessage(id)` and `toTag(tag)`. */
export function row(id, links, onCheck) {
  const check = el("input", {
    type: "checkbox",
    onclick: (event) => onCheck(id, check.checked, event.shiftKey),
  });
  const link = el("a.row-link");
  const labels = el(".row-tags");
  const node = el("li.row", { "data-id": id }, el("label.row-check", check), link, labels);

  const showMessage = whenChanged(({ message, mailbox }) => {
    const { from, to, snippet, attachmentCount, read, tags, status, time } = message;
    const files = attachmentCount > 0 && count(attachmentCount, "attachment");
    node.classList.toggle("unread", !read);
    check.ariaLabel = `Select ${subjectOf(message)}`;
    fill(
      link,
      !read && el("span.unseen", "Unread: "),
      el(
        "span.row-people",
        el("span.row-from", { title: from, dir: "auto" }, senderOf(message)),
        el("span.row-to", to.length > 0 && `to ${to.slice(0, 3).join(", ")}`),
      ),
      el("span.row-subject", { dir: "auto" }, subjectOf(message)),
      el("span.row-snippet", { dir: "auto" }, snippet),
      el(
        "span.row-end",
        files && el("span.row-clip", { role: "img", title: files, "aria-label": files }, icon("clip")),
        shortTime(time),
      ),
    );
    const hidden = tags.slice(SHOWN_TAGS);
    fill(
      labels,
      status !== "received" && badge(status),
      tags
        .slice(0, SHOWN_TAGS)
        .map((tag) => el("a.tag", { href: links.toTag(tag), title: `Search for the tag ${tag}` }, tag)),
      hidden.length > 0 && el("span.tag", { title: hidden.join(", ") }, `+${hidden.length}`),
      mailbox && el("span.row-mailbox", mailbox),
    );
  });

  function show({ readAt, hasGap, ...message }, { mailbox, index, total, isOpen, isSelected, isTabStop }) {
    showMessage({ message, mailbox, today: new Date().toDateString() });
    node.style.setProperty("--index", index);
    node.classList.toggle("selected", isSelected);
    set(node, "aria-posinset", index + 1);
    set(node, "aria-setsize", total);
    set(link, "href", links.toMessage(id));
    set(link, "aria-current", isOpen && "true");
    check.checked = isSelected;
    for (const each of node.querySelectorAll("a, input")) each.tabIndex = isTabStop ? 0 : -1;
  }

  return { node, link, show };
}
