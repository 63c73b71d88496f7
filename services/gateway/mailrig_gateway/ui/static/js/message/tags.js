// A message's tags: each leads to a search, and they can be added and removed.

import { get, patch, path } from "../api.js";
import { announce, button, report } from "../controls.js";
import { el, fill, whenChanged } from "../dom.js";

/** `onChanged` is given the message as it is after a change. */
export function tagEditor(id, links, onChanged) {
  const chips = el("ul.tag-list", { "aria-label": "Tags" });
  const input = el("input", {
    "aria-label": "New tag",
    placeholder: "New tag",
    hidden: true,
    onkeydown,
    onblur,
  });
  const add = button("Add a tag", begin, { kind: "quiet", symbol: "tag" });
  let changing = Promise.resolve();

  /** The API replaces all the tags, so this starts from the newest, which someone else may have changed. */
  function change(edit) {
    const url = path`/api/messages/${id}`;
    const run = async () =>
      onChanged(await patch(url, { tags: edit((await get(path`/api/status/${id}`)).tags) }));
    return (changing = changing.then(run, run));
  }

  function begin() {
    [add.hidden, input.hidden] = [true, false];
    input.focus();
  }

  function end() {
    const hasFocus = document.activeElement === input;
    [add.hidden, input.value] = [false, ""];
    if (hasFocus) add.focus();
    input.hidden = true;
  }

  function onblur() {
    if (!input.value) end();
  }

  async function onkeydown(event) {
    const { key, isComposing } = event;
    if (key === "Escape") end();
    if (key !== "Enter" || isComposing) return;
    // Or the same press would go on to the button that gets the focus.
    event.preventDefault();
    const added = input.value.split(",").filter((each) => each.trim());
    try {
      if (added.length) await change((tags) => [...tags, ...added]);
      if (added.length) announce(`Tagged ${added.join(",")}`);
      end();
    } catch (error) {
      report(error);
    }
  }

  function chip(tag) {
    async function remove() {
      await change((tags) => tags.filter((each) => each !== tag));
      announce(`Removed the tag ${tag}`);
      add.focus();
    }
    return el(
      "li.tag",
      el("a", { href: links.toTag(tag), title: `Search for the tag ${tag}`, "data-key": `tag ${tag}` }, tag),
      button(`Remove the tag ${tag}`, remove, {
        kind: "quiet",
        symbol: "close",
        bare: true,
        key: `untag ${tag}`,
      }),
    );
  }

  return {
    node: el(".tag-editor", chips, add, input),
    begin,
    show: whenChanged((tags) => fill(chips, tags.map(chip))),
  };
}
