// A mailbox's name, state and actions, wherever it is shown.

import { path, post } from "../api.js";
import { badge } from "../blocks.js";
import { button, field, toast } from "../controls.js";
import { ask } from "../dialogs.js";
import { el } from "../dom.js";
import { go } from "../router.js";

const GRACE_PERIODS = ["1 minute", "30 minutes", "1 hour", "1 day", "1 week"];
const labels = new Map();
const catchAlls = new Set();

/** Says `named` when it has learnt a label, or which mailbox is the catch-all. */
export const names = new EventTarget();
export const isCatchAll = (id) => catchAlls.has(id);
export const mailboxName = (id) => labels.get(id) || id;
/** For tight places. The pytest plugin's labels all start with a file's path, and differ after it. */
export const shortName = (id) => mailboxName(id).replace(/^.*?\.py::(?=.)/, "");

export function noteMailboxes(mailboxes) {
  const unknown = mailboxes.filter(
    (each) => (each.label && !labels.has(each.mailbox)) || each.catchAll !== isCatchAll(each.mailbox),
  );
  for (const { mailbox, label, catchAll } of unknown) {
    labels.set(mailbox, label);
    catchAlls[catchAll ? "add" : "delete"](mailbox);
  }
  if (unknown.length) names.dispatchEvent(new Event("named"));
}

export async function createMailbox() {
  const label = el("input", { maxlength: 200, placeholder: "checkout tests", autocomplete: "off" });
  const created = await ask({
    title: "New mailbox",
    content: field("Label", label, "Optional. The mailbox gets a random address, and takes mail at once."),
    confirm: "Create mailbox",
    run: () => post("/api/mailboxes", { label: label.value.trim() || null }),
  });
  if (created) go(path`/mailboxes/${created.mailbox}`);
}

export function mailboxBadges({ enabled, scheduledForCleanup }) {
  return [badge(enabled ? "active" : "disabled"), scheduledForCleanup && badge("cleanup scheduled", "bad")];
}

export function mailboxActions({ mailbox, enabled, scheduledForCleanup, catchAll }, refresh) {
  const act = (action, body) => post(path`/api/mailboxes/${mailbox}/${action}`, body);

  async function toggle() {
    const { warning } = await act(enabled ? "disable" : "enable");
    toast(warning ?? (enabled ? "The mailbox refuses new mail" : "The mailbox takes mail again"));
    await refresh();
  }

  async function cancelCleanup() {
    await act("cancel-cleanup");
    toast("The cleanup is cancelled");
    await refresh();
  }

  async function scheduleCleanup() {
    const grace = el(
      "select",
      GRACE_PERIODS.map((each) => el("option", { selected: each === "30 minutes" }, each)),
    );
    const scheduled = await ask({
      title: "Schedule a cleanup?",
      content: [
        el(
          "p",
          el("strong", mailboxName(mailbox)),
          catchAll
            ? " will be emptied for good. It keeps its id, and goes on taking mail."
            : " and all its mail will be erased for good.",
          " Until then you can cancel.",
        ),
        field(catchAll ? "Empty after" : "Erase after", grace),
      ],
      confirm: "Schedule cleanup",
      isDangerous: true,
      run: () => act("safe-cleanup", { duration: grace.value }),
    });
    if (!scheduled) return;
    toast(`The mailbox will be ${catchAll ? "emptied" : "erased"} in ${scheduled.duration}`);
    await refresh();
  }

  const cleanup = scheduledForCleanup ? ["Cancel cleanup", cancelCleanup] : ["Clean up…", scheduleCleanup];
  return el(
    ".actions",
    button(enabled ? "Disable" : "Enable", toggle, { key: `toggle ${mailbox}` }),
    button(...cleanup, { key: `cleanup ${mailbox}` }),
  );
}
