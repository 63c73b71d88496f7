/** The words of a wait that failed. */

import { WaitTimeoutError } from "./errors.js";
import type { Http, Query } from "./http.js";
import type { MessageList, MessageSummary, WaitOptions } from "./types/index.js";

export const SHOWN = 10;
const NO_FILTERS = {
  limit: undefined,
  cursor: undefined,
  wait: undefined,
  min: undefined,
  include: undefined,
};

/** Ends with the server's explanation. If there is none to be had, with the mail that did arrive. */
export async function timedOut(
  http: Http,
  problem: string,
  query: Query,
  waitedMs: number,
): Promise<WaitTimeoutError> {
  const { mailbox, storedAfter } = query;
  const waited = Math.round(waitedMs) / 1000;
  const [explained, listed] = await Promise.allSettled([
    http.call<{ text?: string }>("GET", ["explain"], { query: { ...query, ...NO_FILTERS, waited } }),
    http.call<MessageList>("GET", ["messages"], {
      query: { mailbox, storedAfter, status: "received", limit: SHOWN + 1 },
    }),
  ]);
  const arrived = listed.status === "fulfilled" ? listed.value.messages : [];
  let text = arrived.length ? `This did arrive, newest first:${rows(arrived)}` : "Nothing has arrived.";
  if (listed.status === "rejected") text = `What did arrive could not be listed: ${String(listed.reason)}`;
  if (explained.status === "fulfilled") text = explained.value.text ?? text;
  return new WaitTimeoutError(`${problem}\n${text}`, arrived.slice(0, SHOWN));
}

/** Such as ` matching {"subject":"Verify"}`. */
export function matching(options: WaitOptions): string {
  const others = { mailbox: undefined, timeout: undefined, signal: undefined, storedAfter: undefined };
  const wanted = JSON.stringify({ ...options, ...others, after: options.after?.emailId });
  return wanted === "{}" ? "" : ` matching ${wanted}`;
}

export function place({ mailbox }: WaitOptions): string {
  if (mailbox === "*") return "any mailbox";
  return /@/.test(mailbox) ? mailbox : `the mailbox ${mailbox}`;
}

export function rows(messages: MessageSummary[]): string {
  const lines = messages.slice(0, SHOWN).map(({ time, subject, from, to }) => {
    const who = `from ${quoted(from)} to ${quoted(to.join(", "))}`;
    return `\n  ${new Date(time).toISOString()}  ${quoted(subject)} ${who}`;
  });
  return lines.join("") + (messages.length > SHOWN ? "\n  and more" : "");
}

export function quoted(text: string, most = 200): string {
  return `"${printable(text.slice(0, most))}"`;
}

/** Mail's text must not steer a terminal. Its lines are kept only if asked for. */
export function printable(text: string, { keepLines = false } = {}): string {
  return text.replace(/\r\n|\p{C}/gu, (found) => (keepLines && found.endsWith("\n") ? "\n" : " "));
}
