// What an empty inbox offers: a command that sends it mail, and a button that does.

import { get, post } from "../api.js";
import { copyable, curl, empty } from "../blocks.js";
import { button } from "../controls.js";
import { el } from "../dom.js";

export function firstMail(session, mailbox) {
  const own = mailbox || session.catchAll;
  const address = `test+${own ?? "$MAILBOX"}@${session.domain}`;
  const server = session.smtp.port && `${session.smtp.host}:${session.smtp.port}`;
  const destination = own === session.catchAll ? "any address" : address;
  const advice = own
    ? `Point your app at ${server ?? "mailrig's SMTP port"} and send to ${destination}. Mail appears here as it arrives.`
    : "Make a mailbox and send to its address. Mail appears here as it arrives.";
  return empty(
    "inbox",
    "No mail yet",
    advice,
    button("Send a sample", () => sendSample(session, own), { kind: "primary", symbol: "send" }),
    el("p.aside", own ? "Or send one from a terminal:" : "Or make a mailbox from a terminal:"),
    copyable(own ? sendCommand(server, address) : curl("/api/mailboxes", "-X POST"), "command"),
  );
}

function sendCommand(server, address) {
  if (!server) {
    return curl(
      "/api/send",
      `-d '{"from": "${address}",\n  "to": "${address}",\n  "subject": "Hello", "text": "Your code is 481516"}'`,
    );
  }
  return [
    "printf 'Subject: Hello\\r\\n\\r\\nYour code is 481516\\r\\n' |",
    `  curl smtp://${server} -T - --mail-from app@example.com \\`,
    `  --mail-rcpt ${address}`,
  ].join("\n");
}

async function sendSample(session, own) {
  const newest = async () => (await get("/api/mailboxes", { limit: 1 })).mailboxes[0];
  const mailbox = own ?? ((await newest()) ?? (await post("/api/mailboxes", { label: "samples" }))).mailbox;
  const link = "https://example.com/verify?token=sample";
  await post("/api/send", {
    from: `app+${mailbox}@${session.domain}`,
    to: `test+${mailbox}@${session.domain}`,
    subject: "Verify your email address",
    text: `Your code is 481516.\n\nOr open ${link}\n`,
    html: `<h2>Welcome</h2><p>Your code is <b>481516</b>.</p><p><a href="${link}">Verify your address</a></p>`,
  });
}
