// Finds out who is signed in, and shows the page that the URL names.

import { access, get, remove } from "./api.js";
import { failure } from "./blocks.js";
import { el, fill } from "./dom.js";
import { inboxPage } from "./inbox/page.js";
import { triesOtherName } from "./other-name.js";
import { callbacksPage } from "./pages/callbacks.js";
import { keysPage } from "./pages/keys.js";
import { mailboxesPage } from "./pages/mailboxes.js";
import { signInForm, signInPage } from "./pages/sign-in.js";
import { standingPage, usagePage } from "./pages/usage.js";
import { currentRoute, routes } from "./router.js";
import { shell } from "./shell.js";

const SPENT_LINK =
  "That sign-in link was used already, has expired or is incomplete. Sign in with a key instead.";
const SESSION_ENDED = "You were signed out: the session has ended, or its key was revoked.";
const PAGES = { mailboxes: mailboxesPage, keys: keysPage, callbacks: callbacksPage, usage: usagePage };
const needsKey = (what) => () => signInForm(`This inbox is open, but ${what} need an API key.`, begin);
const PAGES_WITHOUT_KEY = { ...PAGES, keys: needsKey("its keys"), callbacks: needsKey("its webhooks") };

const app = document.getElementById("app");
let session = null;
let lifetime = new AbortController();

function begin(next, note) {
  session = next;
  lifetime.abort();
  lifetime = new AbortController();
  if (session) return showPages(lifetime.signal);
  fill(app, signInPage(note, begin));
  app.querySelector("input[type=password]").focus();
}

/** A page is `(session, route, signal) => node`. The inbox follows the route itself within one mailbox. */
function showPages(signal) {
  const main = el("main", { tabindex: -1 });
  let shown = null;

  function show() {
    const route = currentRoute();
    const pages = session.keyId ? PAGES : PAGES_WITHOUT_KEY;
    const asked = (!route.mailbox && pages[route.section]) || inboxPage;
    const page = session.standing === "good" ? asked : standingPage;
    if (page === shown?.page && route.mailbox === shown.mailbox) return;
    if (shown) main.focus();
    shown?.lifetime.abort();
    shown = { page, mailbox: route.mailbox, lifetime: new AbortController() };
    fill(main, page(session, route, AbortSignal.any([signal, shown.lifetime.signal])));
    main.scrollTop = 0;
  }

  fill(app, shell(session, main, signOut, signal));
  routes.addEventListener("change", show, { signal });
  show();
}

async function signOut() {
  await remove("/ui/session");
  begin(await get("/ui/session").catch(() => null));
}

async function recheck() {
  const before = session;
  const next = await get("/ui/session").catch((error) => (error.status === 403 ? null : before));
  if (session === before && JSON.stringify(next) !== JSON.stringify(before)) begin(next, SESSION_ENDED);
}

async function start() {
  try {
    const found = await get("/ui/session");
    if (await triesOtherName(found)) return;
    const isLinkSpent = new URLSearchParams(location.search).get("link") === "spent";
    if (isLinkSpent) history.replaceState(null, "", "/");
    begin(found, isLinkSpent && SPENT_LINK);
  } catch (error) {
    // An open instance that does not know this host name still takes a key.
    if (error.status === 403) return begin(null, error.message);
    fill(app, el("main.gate", failure(error, start)));
  }
}

access.addEventListener("doubt", recheck);
// Another tab may have signed in or out meanwhile.
document.addEventListener("visibilitychange", () => document.hidden || recheck());
start();
