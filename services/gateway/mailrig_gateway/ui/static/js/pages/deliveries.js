// A callback's delivery log.

import { path, post } from "../api.js";
import { badge, loader, textBlock } from "../blocks.js";
import { button, toast } from "../controls.js";
import { el, fill } from "../dom.js";
import { count, fullTime, number, shortTime } from "../format.js";
import { Pages } from "../paging.js";

// A retry is only queued by its reply, and the feed does not tell of attempts. So it is looked for.
const LOOKS_AFTER_MILLISECONDS = [150, 300, 600, 1200, 2400, 4800, 4800];

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const isSuccess = ({ statusCode }) => statusCode >= 200 && statusCode < 300;

export function deliveries(callbackId, onRetried) {
  const url = path`/api/callbacks/${callbackId}/deliveries`;
  const node = el(".deliveries");
  const pages = new Pages(url, "deliveries", render, {}, 10);
  const refresh = loader(node, () => pages.refresh());

  function render({ items }) {
    const unfolded = new Set([...node.querySelectorAll("details[open]")].map((each) => each.id));
    const none = el("p.aside", "No deliveries yet. Send mail to a mailbox, and then refresh.");
    fill(
      node,
      items.length ? items.map((each) => entry(each, unfolded.has(each.id))) : none,
      pages.moreButton(),
    );
  }

  function entry(delivery, open) {
    const { id, status, event, attempts, emailId, nextAttemptAt } = delivery;
    return el(
      "details.delivery",
      { id, open },
      el(
        "summary",
        { "data-key": id },
        badge(status),
        el("code", event),
        el("span.aside", count(attempts.length, "attempt")),
        shortTime(delivery.createdAt),
      ),
      el(
        ".delivery-body",
        el("ol.timeline", attempts.map(attempt)),
        nextAttemptAt && el("p.aside", "Next attempt: ", fullTime(nextAttemptAt)),
        textBlock("Body", JSON.stringify(JSON.parse(delivery.body), null, 2)),
        el(
          ".inline",
          button("Retry now", () => retry(delivery), { symbol: "refresh", key: `retry ${id}` }),
          emailId && el("a.button.quiet", { href: path`/messages/${emailId}` }, "Open the message"),
        ),
      ),
    );
  }

  async function retry({ id, attempts }) {
    const manual = (all) => all.filter((each) => each.manual);
    await post(url + path`/${id}/retry`);
    for (const milliseconds of LOOKS_AFTER_MILLISECONDS) {
      await pause(milliseconds);
      if (!node.isConnected) return;
      await pages.refresh();
      const made = manual(pages.items.find((each) => each.id === id)?.attempts ?? [])[
        manual(attempts).length
      ];
      if (!made) continue;
      toast(...(isSuccess(made) ? ["The webhook was delivered"] : ["The retry failed too", "bad"]));
      return onRetried();
    }
    toast("The retry is queued");
  }

  refresh();
  return { node, refresh };
}

function attempt(made) {
  const { statusCode, error, response, durationMs, manual, attemptedAt } = made;
  return el(
    isSuccess(made) ? "li.good" : "li.bad",
    el(".event-head", el("strong", statusCode ? `HTTP ${statusCode}` : "No reply"), fullTime(attemptedAt)),
    el(
      "p",
      [`${number(durationMs)} ms`, manual && "retried by hand", !statusCode && error]
        .filter(Boolean)
        .join(" · "),
    ),
    response && el("code", response),
  );
}
