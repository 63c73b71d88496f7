// The buttons above a message.

import { button } from "../controls.js";
import { el, fill, set, whenChanged } from "../dom.js";

const tool = (label, symbol, action, key = label) =>
  button(label, action, { kind: "quiet", symbol, bare: true, key });

/** Leaving and stepping work at once, and the rest when `offer` has been given what they do. */
export function messageToolbar(inbox) {
  const previous = tool("Previous message", "up", () => inbox.step(-1));
  const next = tool("Next message", "down", () => inbox.step(1));
  const [tools, marker] = [el(".actions"), el("span.inline")];
  return {
    node: el(".message-bar", tool("Back to the list", "back", inbox.close), previous, next, tools),
    showEnds(isFirst, isLast) {
      set(previous, "aria-disabled", isFirst && "true");
      set(next, "aria-disabled", isLast && "true");
    },
    showRead: whenChanged((isRead) => {
      const [label, symbol] = isRead ? ["Mark as unread", "mail"] : ["Mark as read", "read"];
      fill(
        marker,
        tool(label, symbol, () => inbox.mark(!isRead), "mark the message"),
      );
    }),
    offer(actions) {
      fill(
        tools,
        actions && [
          button("Reply", actions.reply, { kind: "quiet", symbol: "reply", shrinks: true }),
          button("Release", actions.release, { kind: "quiet", symbol: "send", shrinks: true }),
          marker,
          tool("Download the message", "download", actions.download),
          tool("Delete the message", "trash", inbox.delete),
        ],
      );
    },
  };
}
