// What stands above a message's tabs: who, when, its likeliest code, its action link, and its warnings.

import { path } from "../api.js";
import { badge, notice, toneOf } from "../blocks.js";
import { copyButton } from "../controls.js";
import { el } from "../dom.js";
import { count, fullTime, size } from "../format.js";
import { icon } from "../icons.js";
import { onKeys } from "../shortcuts.js";
import { canFollow, NEW_TAB } from "./panels.js";

const SHOWN_RECIPIENTS = 20;

/** Each part is isolated, so that a name in another direction cannot pass for the address. */
const person = ({ name, address }) =>
  name ? [el("bdi.person", name), " ", el("bdi.address", `<${address}>`)] : el("bdi.person", address);

function listed(all) {
  const more = all.length > SHOWN_RECIPIENTS && ` and ${all.length - SHOWN_RECIPIENTS} more`;
  return [all.slice(0, SHOWN_RECIPIENTS).map((each, index) => [index > 0 && ", ", person(each)]), more];
}

export function people({ addresses, from, to, cc, envelope, headers }) {
  const unnamed = (all) => all.map((address) => ({ address }));
  const either = (written, bare) => (written.length ? written : unnamed(bare));
  const shown = new Set(
    [...to, ...cc, ...addresses.bcc.map((each) => each.address)].map((each) => each.toLowerCase()),
  );
  const rows = [
    // A From that is not one address is likely a bug in the app, which is best seen as it was written.
    ["From", addresses.from.length === 1 ? addresses.from : unnamed([headers.from || from || "(no sender)"])],
    ["To", either(addresses.to, to)],
    ["Cc", either(addresses.cc, cc)],
    ["Bcc", [...addresses.bcc, ...unnamed(envelope.to.filter((each) => !shown.has(each.toLowerCase())))]],
    ["Reply to", addresses.replyTo],
  ];
  return el(
    "dl.people",
    rows.map(([name, all]) => all.length > 0 && [el("dt", name), el("dd", listed(all))]),
  );
}

export function likeliestCode(code, signal) {
  const copy = copyButton(code, "code");
  onKeys({ c: () => copy.click() }, signal);
  return el(".likeliest-code", el("", el("small", "Code"), el("code", code)), copy);
}

export function actionLink(href) {
  const named = { title: "Open in a new tab", "aria-label": "Open the action link" };
  return el(
    ".action-link",
    el("small", "Link"),
    el("span", { title: href }, href.replace(/^https?:\/\//i, "")),
    canFollow(href) && el("a.button.quiet.bare", { href, ...NEW_TAB, ...named }, icon("open")),
    copyButton(href, "action link", { kind: "quiet", bare: true, key: "copy action link" }),
  );
}

export function factsOf(status) {
  const verdicts = ["spf", "dkim", "dmarc"].map((check) => {
    const result = status[`${check}Result`];
    return result && badge(`${check.toUpperCase()} ${result}`, toneOf(result));
  });
  const isUnchecked = ["spf", "dkim", "dmarc"].every((check) => status[`${check}Result`] === "none");
  return [
    status.status !== "received" && badge(status.status),
    verdicts.some(Boolean) && el(isUnchecked ? ".badges.for-wide" : ".badges", verdicts),
    el(
      "span.aside",
      fullTime(status.time),
      ` · ${size(status.size)} · in `,
      el("a", { href: path`/mailboxes/${status.mailbox}`, "data-key": "its mailbox" }, status.name),
    ),
  ];
}

export function warnings({ warnings: all }) {
  const summary = el("summary", `${count(all.length, "warning")} about how this message is built`);
  return (
    all.length > 0 &&
    notice(
      "warn",
      el(
        "details",
        summary,
        el(
          "ul",
          all.map((each) => el("li", each)),
        ),
      ),
    )
  );
}
