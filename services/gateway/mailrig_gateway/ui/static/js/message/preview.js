// The HTML body, in a frame that can neither run scripts nor reach this page.

import { get, path, withQuery } from "../api.js";
import { button, report } from "../controls.js";
import { el, fill } from "../dom.js";
import { icon } from "../icons.js";

const WIDTHS = { desktop: "Desktop", phone: "Phone" };
let chosenWidth = "desktop";

export function preview(id) {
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
  }

  function offer(allowsRemote) {
    const [state, action] = allowsRemote ? ["loaded", "Block"] : ["blocked", "Load"];
    const options = { key: "remote", name: `${action} remote content` };
    const toggle = () => {
      load(!allowsRemote);
      offer(!allowsRemote);
    };
    fill(remote, icon("image"), `Remote content is ${state}`, button(action, toggle, options));
  }

  setWidth(chosenWidth);
  load(false);
  // Only decides whether to offer the button. The frame's policy does the blocking.
  get(path`/ui/messages/${id}/remote`).then((found) => found.hasRemoteContent && offer(false), report);
  const widths = el(".segments", { role: "group", "aria-label": "Width" }, switches);
  return el(".preview", el(".preview-bar", widths, remote), stage);
}
