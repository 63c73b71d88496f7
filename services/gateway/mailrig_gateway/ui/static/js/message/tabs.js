// Tabs as the ARIA authoring practices describe them. A panel is made when its tab is first opened.

import { loader } from "../blocks.js";
import { el, fill } from "../dom.js";

/** Each tab is `{name, counts, render}`, and `render` may be async. */
export function tabs(label, all, first, onSelect) {
  const entries = all.map(({ name, counts = [], render }) => {
    const id = name.toLowerCase().replaceAll(" ", "-");
    const panel = el(".panel", {
      role: "tabpanel",
      id: `panel-${id}`,
      "aria-labelledby": `tab-${id}`,
      tabindex: 0,
    });
    const attributes = {
      role: "tab",
      id: `tab-${id}`,
      "aria-controls": panel.id,
      onclick: () => choose(entry),
    };
    const tab = el(
      "button.tab",
      attributes,
      name,
      counts.map((each) => (each ? el("span.count", String(each)) : null)),
    );
    const entry = { name, tab, panel, load: loader(panel, async () => fill(panel, await render())) };
    return entry;
  });

  function select(wanted) {
    for (const { tab, panel } of entries) {
      panel.hidden = tab !== wanted.tab;
      tab.ariaSelected = String(!panel.hidden);
      tab.tabIndex = panel.hidden ? -1 : 0;
    }
    wanted.loading ??= wanted.load();
    // On a narrow screen the row scrolls, and this brings the neighbours into sight.
    requestAnimationFrame(() => wanted.tab.scrollIntoView({ block: "nearest", inline: "center" }));
  }

  function choose(entry) {
    select(entry);
    entry.tab.focus();
    onSelect(entry.name);
  }

  function onkeydown(event) {
    const at = entries.findIndex(({ tab }) => tab === event.target);
    const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    choose(entries.at(to % entries.length));
  }

  select(entries.find(({ name }) => name === first) ?? entries[0]);
  return {
    nodes: [
      el(
        ".tabs",
        { role: "tablist", "aria-label": label, onkeydown },
        entries.map(({ tab }) => tab),
      ),
      entries.map(({ panel }) => panel),
    ],
    reload(name) {
      const entry = entries.find((each) => each.name === name);
      if (entry.loading) entry.loading = entry.loading.then(entry.load);
    },
  };
}
