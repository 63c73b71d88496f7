// A send is only queued when the API answers. This stays for what happens next.

import { ApiError, get, path } from "../api.js";
import { notice } from "../blocks.js";
import { toast } from "../controls.js";
import { ask } from "../dialogs.js";
import { el } from "../dom.js";
import { pause } from "../pacing.js";

const PAUSES_MILLISECONDS = [50, 150, 300, 500, 1000, 1000];

async function outcomeOf({ emailId }) {
  for (const milliseconds of PAUSES_MILLISECONDS) {
    await pause(milliseconds);
    // It was accepted, so an error here must not tempt anyone to send it again.
    const found = await get(path`/api/status/${emailId}`).catch(() => null);
    if (found?.status === "failed") throw new ApiError(422, `Sending failed: ${found.reason}`);
    if (found && found.status !== "queued") return "Sent";
  }
  return "Queued. The message's History tab shows how it fares.";
}

function noRoute({ domain }) {
  return notice(
    "warn",
    `No mail leaves this instance, so only addresses at ${domain} can be reached. To send to others, set `,
    el("code", "MAILRIG_RELAY_URL"),
    ".",
  );
}

/** A dialog that stays open, with all that was typed, if the send is refused or fails at once. */
export async function askToSend(session, { title, content, confirm = "Send", send }) {
  const outcome = await ask({
    title,
    content: [!session.hasRouteOut && noRoute(session), content],
    confirm,
    keepsInput: true,
    run: async () => outcomeOf(await send()),
  });
  if (outcome) toast(outcome);
}
