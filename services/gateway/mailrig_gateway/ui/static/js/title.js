// The page's title, with the number of unread messages before it.

import { number } from "./format.js";

let [name, unread] = ["", 0];

function show() {
  document.title = `${unread ? `(${number(unread)}) ` : ""}${name} · mailrig`;
}

export function setTitle(title) {
  name = title;
  show();
}

export function setUnreadInTitle(count) {
  unread = count;
  show();
}
