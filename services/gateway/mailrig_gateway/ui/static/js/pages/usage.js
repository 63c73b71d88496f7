// Quota, reputation and suppressions; or, for an org that is shut out, why.

import { get, path, remove } from "../api.js";
import { badge, copyable, empty, loader, notice, page, table } from "../blocks.js";
import { button, toast } from "../controls.js";
import { ask } from "../dialogs.js";
import { el, fill } from "../dom.js";
import { count, fullTime, number, shortTime, size } from "../format.js";
import { Pages } from "../paging.js";

const WINDOWS = {
  day: ["Today", "It starts again at midnight UTC."],
  month: ["This month", "It starts again on the first of the month."],
  total: ["Whole trial", "The paid plan lifts it."],
};
const NEARLY_FULL = 0.8;

const upgradeCommand = ({ org }) => copyable(`mailrig org set ${org} --plan paid`, "command");
const checkout = ({ checkoutUrl }) =>
  checkoutUrl &&
  el("a.button.primary", { href: checkoutUrl, target: "_blank", rel: "noreferrer" }, "Get the paid plan");

export function standingPage(session) {
  const { standing, suspension, trialEndsAt, org } = session;
  const again = button("Check again", () => location.reload(), { symbol: "refresh" });
  const explanation =
    standing === "suspended"
      ? empty(
          "pause",
          "This org is suspended",
          "Its mailboxes still take mail, but it cannot read or send any.",
          notice("warn", el("strong", "Reason: "), suspension),
          el("p.aside", "The operator of this instance can restore it:"),
          copyable(`mailrig org restore ${org}`, "command"),
        )
      : empty(
          "clock",
          "The trial has ended",
          [
            "It ended on ",
            fullTime(trialEndsAt),
            ". The org cannot read or send mail until it has the paid plan.",
          ],
          checkout(session),
          el("p.aside", "The operator of this instance can change the plan:"),
          upgradeCommand(session),
        );
  return page("Usage", `This org is on the ${session.plan} plan.`, again, el(".card", explanation));
}

export function usagePage(session) {
  const figures = el(".stack");
  loader(figures, async () => {
    const usage = await get("/api/usage", { include: "storage" });
    const windows = Object.keys(WINDOWS).filter((name) => usage[name]);
    const spent = windows.findLast((name) => usage[name].remaining <= 0);
    fill(
      figures,
      spent &&
        notice(
          "bad",
          el("strong", "The quota is used up. "),
          `Mail to outside addresses gets a 429. ${WINDOWS[spent][1]}`,
        ),
      el(
        ".figures",
        windows.map((name) => meter(WINDOWS[name][0], usage[name])),
        reputation(usage.reputation.month),
        usage.storage && storage(usage.storage),
      ),
      session.trialEndsAt && trial(session),
    );
  })();
  const purpose = `This org is on the ${session.plan} plan. Only outside recipients count: mail to mailboxes is free.`;
  const about = el(
    "p.aside",
    "Addresses that bounced, complained or unsubscribed. A send to one is refused.",
  );
  return page(
    "Usage",
    purpose,
    null,
    figures,
    el("section.stack", el("", el("h2", "Suppressions"), about), suppressions()),
  );
}

function trial(session) {
  return el(
    ".card.stack",
    el(
      "p",
      "The trial ends on ",
      fullTime(session.trialEndsAt),
      ". The operator of this instance can change the plan:",
    ),
    upgradeCommand(session),
    session.checkoutUrl && el("", checkout(session)),
  );
}

function meter(title, { period, sent, limit, remaining }) {
  const share = Math.min(sent / limit, 1);
  const bar = el(share === 1 ? ".bad" : share >= NEARLY_FULL ? ".warn" : "");
  bar.style.width = sent ? `max(${share * 100}%, 6px)` : "0";
  const range = { "aria-valuemin": 0, "aria-valuemax": limit, "aria-valuenow": Math.min(sent, limit) };
  return el(
    "section.card",
    el("h2", title),
    el("p.figure", el("strong", number(sent)), ` of ${number(limit)} sent`),
    el(".meter", { role: "meter", "aria-label": title, ...range }, bar),
    el("p.aside", `${number(remaining)} left`, /^\d/.test(period) && ` · ${period} UTC`),
  );
}

function reputation({ bounces, complaints }) {
  const figure = (value, noun) =>
    el("p.figure", el("strong", number(value)), ` ${noun}${value === 1 ? "" : "s"}`);
  return el(
    "section.card",
    el("h2", "Reputation this month"),
    el(".marks", figure(bounces, "bounce"), figure(complaints, "complaint")),
    el("p.aside", "Too many of either earn a warning, and then a suspension."),
  );
}

function storage({ emails, bytes }) {
  return el(
    "section.card",
    el("h2", "Storage"),
    el("p.figure", el("strong", size(bytes)), ` in ${count(emails, "message")}`),
    el("p.aside", "Deleting mail frees its space."),
  );
}

function suppressions() {
  const node = el(".stack");
  const pages = new Pages("/api/suppressions", "suppressions", render);
  const refresh = loader(node, () => pages.refresh());

  function render({ items }) {
    const row = ({ email, type, reason, createdAt }) => [
      el("span.name", email),
      badge(type),
      reason.replaceAll("_", " "),
      shortTime(createdAt),
      el(
        ".actions",
        button("Lift", () => lift(email), { name: `Lift ${email}`, key: email }),
      ),
    ];
    const none = el("p.card", "Nobody is suppressed, so there is nothing to do here.");
    fill(
      node,
      items.length ? table(["Address", "Cause", "Reason", "Since", ""], items.map(row)) : none,
      pages.moreButton(),
    );
  }

  async function lift(email) {
    const lifted = await ask({
      title: "Lift this suppression?",
      content: el(
        "p",
        "The org can send to ",
        el("strong", email),
        " again. Another bounce counts against its reputation.",
      ),
      confirm: "Lift suppression",
      run: () => remove(path`/api/suppressions/${email}`),
    });
    if (!lifted) return;
    toast("The suppression is lifted");
    await refresh();
  }

  refresh();
  return node;
}
