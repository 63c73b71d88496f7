// The HTML body, in a frame that can neither run scripts nor reach this page.

import { path, withQuery } from "../api.js";
import { button } from "../controls.js";
import { el, fill } from "../dom.js";
import { icon } from "../icons.js";

// Only decides whether to offer the button. The frame's policy does the blocking.
const REMOTE =
  /(?:\s(?:src|poster)="|\ssrcset="(?:[^"]{0,2000},)?|url\((?:\s|["']|&quot;){0,9})\s{0,9}(?:https?:|\/\/)|@import/i;
const WIDTHS = { desktop: "Desktop", phone: "Phone" };
let chosenWidth = "desktop";

export function preview(id, html) {
  const stage = el(".stage");
  const remote = el(".remote");
  const switches = Object.entries(WIDTHS).map(([width, label]) =>
    el("button", { value: width, onclick: () => setWidth(width) }, icon(width), label),
  );

  function setWidth(width) {
    stage.dataset.width = chosenWidth = width;
    for (const each of switches) each.ariaPressed = String(each.value === width);
  }

  /** A new frame each time, as changing `src` would add to the browser's history. */
  function load(allowsRemote) {
    const frame = el("iframe", {
      title: "The message's HTML",
      sandbox: "allow-popups allow-popups-to-escape-sandbox",
      referrerpolicy: "no-referrer",
      src: withQuery(path`/ui/messages/${id}/frame`, { remote: allowsRemote }),
    });
    fill(stage, frame);
    if (!REMOTE.test(html)) return;
    const [state, action] = allowsRemote ? ["loaded", "Block"] : ["blocked", "Load"];
    const options = { key: "remote", name: `${action} remote content` };
    fill(
      remote,
      icon("image"),
      `Remote content is ${state}`,
      button(action, () => load(!allowsRemote), options),
    );
  }

  setWidth(chosenWidth);
  load(false);
  const widths = el(".segments", { role: "group", "aria-label": "Width" }, switches);
  return el(".preview", el(".preview-bar", widths, remote), stage);
}
