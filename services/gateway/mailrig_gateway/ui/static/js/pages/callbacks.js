import { get, path, post, remove } from "../api.js";
import { badge, copyable, curl, empty, loader, notice, page } from "../blocks.js";
import { button, field, toast } from "../controls.js";
import { ask, showOnce } from "../dialogs.js";
import { el, fill } from "../dom.js";
import { deliveries } from "./deliveries.js";

const EVENTS = [
  "email.received",
  "email.sent",
  "email.bounced",
  "email.failed",
  "email.complained",
  "email.suppressed",
  "org.warning",
  "org.suspended",
];

export function callbacksPage() {
  const body = el(".stack");
  // Kept across reads, so that what is unfolded in them stays so.
  const logs = new Map();
  const refresh = loader(body, async () => {
    const { callbacks } = await get("/api/callbacks");
    if (callbacks.length) return fill(body, callbacks.toReversed().map(card));
    const command = copyable(
      curl("/api/callbacks", `-d '{"url": "https://app.example.com/webhooks"}'`),
      "command",
    );
    fill(
      body,
      empty(
        "callback",
        "No webhooks yet",
        "Register a URL with the button above, or from a terminal:",
        command,
      ),
    );
  });

  function card(callback) {
    const { id, url, events, enabled } = callback;
    if (!logs.has(id)) logs.set(id, deliveries(id, refresh));
    const log = logs.get(id);
    return el(
      "section.card.callback",
      { "aria-label": url },
      el(
        "header",
        el(
          "",
          el(".badges", el("h2", url), badge(enabled ? "active" : "disabled")),
          el("p.aside", EVENTS.every((name) => events.includes(name)) ? "All events" : events.join(" · ")),
        ),
        el(
          ".actions",
          button("Refresh", log.refresh, { symbol: "refresh", key: `refresh ${id}` }),
          button("Delete", () => erase(callback), { kind: "risky", key: `delete ${id}` }),
        ),
      ),
      !enabled && notice("warn", "It kept failing, so it was disabled. A retry that works enables it again."),
      log.node,
    );
  }

  async function register() {
    const url = el("input", { type: "url", required: true, placeholder: "https://app.example.com/webhooks" });
    const boxes = EVENTS.map((value) => el("input", { type: "checkbox", value, checked: true }));
    const events = () => boxes.filter((box) => box.checked).map((box) => box.value);
    const callback = await ask({
      title: "New webhook",
      content: [
        field("URL", url),
        el(
          "fieldset",
          el("legend", "Events"),
          el(
            ".choices",
            boxes.map((box) => el("label", box, box.value)),
          ),
        ),
      ],
      confirm: "Register",
      run: () => post("/api/callbacks", { url: url.value.trim(), events: events() }),
    });
    if (!callback) return;
    refresh();
    await showOnce("The signing secret", callback.secret, "secret", "It verifies X-Webhook-Signature.");
  }

  async function erase({ id, url }) {
    const deleted = await ask({
      title: "Delete this webhook?",
      content: el("p", el("strong", url), " gets no more events, and its pending retries are dropped."),
      confirm: "Delete webhook",
      isDangerous: true,
      run: () => remove(path`/api/callbacks/${id}`),
    });
    if (!deleted) return;
    toast("The webhook is deleted");
    await refresh();
  }

  refresh();
  const purpose = "mailrig posts a signed event to each URL when mail arrives, leaves or bounces.";
  return page(
    "Webhooks",
    purpose,
    button("New webhook", register, { kind: "primary", symbol: "plus" }),
    body,
  );
}
