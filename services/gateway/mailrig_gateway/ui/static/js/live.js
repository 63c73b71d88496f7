// The gateway's feed of changes. A hidden tab gives its connection up, as a browser has only six for a host.

import { access } from "./api.js";

const RETRY_MILLISECONDS = 2000;

/** Says `changed` on every connection too, which makes up for whatever was missed. */
export const feed = new EventTarget();

export function follow(signal, onConnection) {
  let source, retry;

  function disconnect() {
    clearTimeout(retry);
    source?.close();
  }

  function connect() {
    disconnect();
    if (document.hidden) return;
    source = new EventSource("/ui/feed");
    source.addEventListener("open", () => onConnection(true));
    source.addEventListener("changed", () => feed.dispatchEvent(new Event("changed")));
    source.addEventListener("ended", recover);
    source.addEventListener("error", recover);
  }

  /** EventSource hides why it failed, and gives up for good after a 503. */
  function recover() {
    disconnect();
    onConnection(false);
    retry = setTimeout(connect, RETRY_MILLISECONDS);
    access.dispatchEvent(new Event("doubt"));
  }

  document.addEventListener("visibilitychange", connect, { signal });
  signal.addEventListener("abort", disconnect);
  connect();
}
