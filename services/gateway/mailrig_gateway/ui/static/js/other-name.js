// A cookie for 127.0.0.1 is not sent to localhost, nor the other way round. So a browser that is not signed in
// under one name looks under the other, and stays there if it is. No secret goes from one to the other.

import { get } from "./api.js";

const OTHER = { localhost: "127.0.0.1", "127.0.0.1": "localhost" };
const [LOOKING, RETURNED] = ["#looking-for-a-session", "#no-session"];

/** Returns whether the page is on its way to the other name. */
export async function triesOtherName(session) {
  const { hash, hostname, pathname, search } = location;
  if ([LOOKING, RETURNED].includes(hash)) history.replaceState(null, "", location.origin + pathname + search);
  if (session || hash === RETURNED || !Object.hasOwn(OTHER, hostname)) return false;
  if (hash !== LOOKING && !(await get("/ui/session/other-name")).isInUse) return false;
  const url = new URL(location);
  url.hostname = OTHER[hostname];
  url.hash = hash === LOOKING ? RETURNED : LOOKING;
  location.replace(url);
  return true;
}
