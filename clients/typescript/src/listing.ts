/** Reads the list of messages. */

import { ApiError, MailrigError } from "./errors.js";
import type { Http, Query } from "./http.js";
import type { MessageList, MessageSummary } from "./types.js";

export async function listPage<T extends MessageSummary>(
  http: Http,
  query: Query,
  signal?: AbortSignal,
): Promise<MessageList<T>> {
  let page: MessageList<T>;
  try {
    page = await http.call("GET", ["messages"], { query, signal });
  } catch (error) {
    const lacksMailbox = error instanceof ApiError && error.reason === "Mailbox not found";
    throw lacksMailbox && query.mailbox === "*" ? tooOld("list all mail") : error;
  }
  // A server from before `sequence` ignores both of these, and answers with all mail.
  if (page.messages.some((each) => !Object.hasOwn(each, "sequence"))) {
    if (query.q !== undefined) throw tooOld("be searched");
    if (query.afterSequence !== undefined) throw tooOld("be watched");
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

function tooOld(task: string): MailrigError {
  return new MailrigError(`This server is too old to ${task}: upgrade it.`);
}
