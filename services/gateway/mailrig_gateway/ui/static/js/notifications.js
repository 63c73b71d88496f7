// Desktop notifications of new mail, for those who switch them on.

import { get, path } from "./api.js";
import { toast } from "./controls.js";
import { el } from "./dom.js";
import { icon } from "./icons.js";
import { senderOf, subjectOf } from "./inbox/row.js";
import { feed } from "./live.js";
import { paced } from "./pacing.js";
import { preference } from "./preferences.js";
import { go } from "./router.js";

const COUNTED = 10;
const QUIET_MILLISECONDS = 3000;
const wish = preference("notifications", false);
const isOn = () => wish.isOn && Notification.permission === "granted";

function notify(fresh) {
  const [newest] = fresh;
  const more = fresh.length === COUNTED ? "many" : fresh.length - 1;
  const note = new Notification(subjectOf(newest), {
    body: `From ${senderOf(newest)}${more ? `, and ${more} more` : ""}`,
    // Each takes the place of the last, also of another tab's.
    tag: "mailrig",
    renotify: true,
  });
  note.onclick = () => (focus(), go(path`/messages/${newest.emailId}`), note.close());
}

/** Null where the browser has no notifications to offer, as over plain HTTP. */
export function notificationSwitch(signal) {
  if (!isSecureContext || !window.Notification) return null;
  const state = el("small", { "aria-hidden": "true" });
  const node = el("button.nav-link", { role: "switch", onclick }, icon("bell"), "Notifications", state);
  let seen = null;

  async function look() {
    if (!isOn()) return (seen = null);
    const query = { mailbox: "*", status: "received", include: "preview", limit: COUNTED };
    const { messages } = await get("/api/messages", query);
    const fresh = messages.filter((each) => seen !== null && each.sequence > seen && !each.read);
    seen = Math.max(seen, ...messages.map((each) => each.sequence));
    if (fresh.length && !document.hasFocus() && !signal.aborted) notify(fresh);
  }
  const check = paced(() => look().catch(() => {}), signal, QUIET_MILLISECONDS);

  async function onclick() {
    wish.isOn = !isOn();
    if (wish.isOn && (await Notification.requestPermission()) !== "granted") {
      wish.isOn = false;
      toast("The browser blocks notifications from this site. Allow them in its settings.", "bad");
    }
    show();
    await look().catch(() => {});
  }

  function show() {
    node.ariaChecked = String(isOn());
    state.textContent = isOn() ? "On" : "Off";
  }

  feed.addEventListener("stirred", () => isOn() && check(), { signal });
  addEventListener("storage", show, { signal });
  show();
  return node;
}
