/** Reads the list of messages. */

import { MailrigError } from "./errors.js";
import type { Http, Query } from "./http.js";
import type { MessageList, MessageSummary } from "./types.js";

export async function listPage<T extends MessageSummary>(
  http: Http,
  query: Query,
  signal?: AbortSignal,
): Promise<MessageList<T>> {
  const page = await http.call<MessageList<T>>("GET", ["messages"], { query, signal });
  // A server from before `sequence` ignores both of these, and answers with all mail.
  if (page.messages.some((each) => !Object.hasOwn(each, "sequence"))) {
    if (query.q !== undefined) throw tooOld("searched");
    if (query.afterSequence !== undefined) throw tooOld("watched");
  }
  return page;
}

export async function listAll(http: Http, query: Query, signal?: AbortSignal): Promise<MessageSummary[]> {
  const messages: MessageSummary[] = [];
  let cursor: string | undefined;
  do {
    const page = await listPage(http, { ...query, cursor }, signal);
    messages.push(...page.messages);
    cursor = page.nextCursor;
  } while (cursor);
  return messages;
}

function tooOld(toBe: string): MailrigError {
  return new MailrigError(`This server is too old to be ${toBe}: upgrade it.`);
}
