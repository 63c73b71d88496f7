/** Reads the list of messages. */

import { ApiError, MailrigError } from "./errors.js";
import type { Http, Query } from "./http.js";
import type { MessageList, MessageSummary } from "./types/index.js";

const PAGE = 1000;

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
  // And one from before these two filters ignores them.
  const digits = (id: unknown) => String(id).trim().toLowerCase().replaceAll("-", "");
  for (const { emailId, sequence } of page.messages) {
    if (query.idPrefix !== undefined && !digits(emailId).startsWith(digits(query.idPrefix))) {
      throw tooOld("filter by idPrefix");
    }
    if (query.storedAfter !== undefined && !(sequence > Number(query.storedAfter))) {
      throw tooOld("filter by storedAfter");
    }
  }
  return page;
}

/** The newest `most` matches, over as many pages as it takes. */
export async function listAll<T extends MessageSummary>(
  http: Http,
  query: Query,
  signal?: AbortSignal,
  most = Infinity,
): Promise<T[]> {
  const messages: T[] = [];
  while (messages.length < most) {
    const page = await listPage<T>(http, { ...query, limit: Math.min(most - messages.length, PAGE) }, signal);
    messages.push(...page.messages);
    if (!page.nextCursor) break;
    // Only the first page is waited for.
    query = { ...query, cursor: page.nextCursor, wait: undefined, min: undefined };
  }
  return messages;
}

export function tooOld(task: string): MailrigError {
  return new MailrigError(`This server is too old to ${task}: upgrade it.`);
}
