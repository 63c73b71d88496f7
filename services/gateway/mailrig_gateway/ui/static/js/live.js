// The gateway's feed of changes. A browser has only six connections for a host, so its hidden tabs share one.

import { access } from "./api.js";

const RETRY_MILLISECONDS = 2000;
const HIDDEN_POLL_MILLISECONDS = 30_000;

/**
 * Says `changed` while the tab can be seen, and on every connection too, which makes up for whatever was missed.
 * Says `stirred` then and also while it is hidden, for the title and notifications.
 */
export const feed = new EventTarget();

function tell() {
  feed.dispatchEvent(new Event("stirred"));
  if (!document.hidden) feed.dispatchEvent(new Event("changed"));
}

/** Resolves once `signal` has ended it. */
function listen(signal, onConnection) {
  let source, retry;

  function connect() {
    source = new EventSource("/ui/feed");
    source.addEventListener("open", () => onConnection(true));
    source.addEventListener("changed", tell);
    source.addEventListener("ended", recover);
    source.addEventListener("error", recover);
  }

  /** EventSource hides why it failed, and gives up for good after a 503. */
  function recover() {
    source.close();
    onConnection(false);
    retry = setTimeout(connect, RETRY_MILLISECONDS);
    access.dispatchEvent(new Event("doubt"));
  }

  if (signal.aborted) return Promise.resolve();
  connect();
  return new Promise((resolve) => {
    signal.addEventListener("abort", () => (clearTimeout(retry), source.close(), resolve()));
  });
}

/** The hidden tab that holds the lock listens, and the others poll. Over plain HTTP there are no locks. */
function listenHidden(signal, onConnection) {
  const poll = setInterval(tell, HIDDEN_POLL_MILLISECONDS);
  signal.addEventListener("abort", () => clearInterval(poll));
  const hold = () => (clearInterval(poll), listen(signal, onConnection));
  navigator.locks?.request("feed", { signal }, hold).catch(() => {});
}

export function follow(signal, onConnection) {
  let spell;

  function begin() {
    spell?.abort();
    spell = new AbortController();
    (document.hidden ? listenHidden : listen)(AbortSignal.any([signal, spell.signal]), onConnection);
  }

  document.addEventListener("visibilitychange", begin, { signal });
  begin();
}
