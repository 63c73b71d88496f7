// The HTML body, in a frame that can neither run scripts nor reach this page.

import { get, path, withQuery } from "../api.js";
import { button, report } from "../controls.js";
import { el, fill } from "../dom.js";
import { icon } from "../icons.js";

const WIDTHS = { desktop: "Desktop", tablet: "Tablet", phone: "Phone" };
let [chosenWidth, isDark] = ["desktop", false];

export function preview(id) {
  const stage = el(".stage");
  const remote = el(".remote");
  const switches = Object.entries(WIDTHS).map(([width, label]) =>
    el("button", { value: width, onclick: () => setWidth(width) }, icon(width), label),
  );
  const dark = el("button", { onclick: () => setDark(!isDark) }, icon("moon"), "Dark");
  const scheme = el(".scheme", el(".segments", dark));
  let allowsRemote = false;

  function setWidth(width) {
    stage.dataset.width = chosenWidth = width;
    for (const each of switches) each.ariaPressed = String(each.value === width);
  }

  function setDark(next) {
    isDark = next;
    dark.ariaPressed = String(isDark);
    node.classList.toggle("dark", isDark);
    load();
  }

  /** A new frame each time, as changing `src` would add to the browser's history. */
  function load() {
    const frame = el("iframe", {
      title: "The message's HTML",
      sandbox: "allow-popups allow-popups-to-escape-sandbox",
      referrerpolicy: "no-referrer",
      src: withQuery(path`/ui/messages/${id}/frame`, { remote: allowsRemote, dark: isDark }),
    });
    fill(stage, frame);
  }

  function offer() {
    const [state, action] = allowsRemote ? ["loaded", "Block"] : ["blocked", "Load"];
    const options = { key: "remote", name: `${action} remote content` };
    const toggle = () => {
      allowsRemote = !allowsRemote;
      load();
      offer();
    };
    fill(remote, icon("image"), `Remote content is ${state}`, button(action, toggle, options));
  }

  /** Only decides what to offer. The frame's policy does the blocking. */
  function describe({ hasRemoteContent, hasDarkStyles }) {
    if (hasRemoteContent) offer();
    scheme.classList.toggle("styled", hasDarkStyles);
    if (!hasDarkStyles) scheme.append(el("span.aside", "This mail has no dark styles"));
  }

  const widths = el(".segments.widths", { role: "group", "aria-label": "Width" }, switches);
  const node = el(".preview", el(".preview-bar", widths, scheme, remote), stage);
  setWidth(chosenWidth);
  setDark(isDark);
  get(path`/ui/messages/${id}/remote`).then(describe, (error) => error.status === 404 || report(error));
  return node;
}
