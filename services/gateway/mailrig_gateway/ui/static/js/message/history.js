// What happened to a message, from the event log.

import { get, path } from "../api.js";
import { el } from "../dom.js";
import { fullTime, size } from "../format.js";

const EVENTS = {
  "email.queued": ["Queued", "neutral"],
  "email.received": ["Received", "good"],
  "email.sent": ["Sent", "good"],
  "email.deferred": ["Deferred", "warn"],
  "email.refused": ["Refused", "bad"],
  "email.bounced": ["Bounced", "bad"],
  "email.failed": ["Failed", "bad"],
  "email.complained": ["Reported as spam", "bad"],
  "email.suppressed": ["Suppressed", "bad"],
};
const CHANNELS = {
  smtp: "over SMTP",
  imap: "over IMAP",
  api: "through the API",
  mcp: "through MCP",
  upload: "uploaded",
};

function entry(event) {
  const [title, tone] = EVENTS[event.event] ?? [event.event, "neutral"];
  const facts = [
    event.recipient && `to ${event.recipient}`,
    event.channel && (CHANNELS[event.channel] ?? `by ${event.channel}`),
    event.ip && `from ${event.ip}`,
    event.helo && `HELO ${event.helo}`,
    event.ip && (event.tls ? "with TLS" : "without TLS"),
    event.size && size(event.size),
    event.host && `at ${event.host}`,
    event.attempt && `attempt ${event.attempt}`,
    event.hard !== undefined && (event.hard ? "hard bounce" : "soft bounce"),
  ];
  const code = event.smtpCode && !event.detail?.startsWith(event.smtpCode) && `${event.smtpCode} `;
  return el(
    `li.${tone}`,
    el(".event-head", el("strong", title), fullTime(event.occurredAt)),
    el("p", facts.filter(Boolean).join(" · ")),
    event.detail && el("code", code, event.detail),
    event.nextAttemptAt && el("p", "Next attempt: ", fullTime(event.nextAttemptAt)),
  );
}

export async function historyPanel(id) {
  const { events } = await get(path`/api/messages/${id}/events`);
  return el(".padded", el("ol.timeline", events.map(entry)));
}
