/** Finds mail, and waits for it by long polling. */

import { now } from "./clock.js";
import { matching, place, timedOut } from "./explaining.js";
import type { Http, Query } from "./http.js";
import { listAll, listPage } from "./listing.js";
import { parsedMessage } from "./message.js";
import { Patience } from "./patience.js";
import type * as api from "./types/index.js";

const WATCHED_AT_ONCE = 20;

type Finding = api.MessageFilters & Pick<api.WaitOptions, "after" | "signal">;

/** What matches now, newest first. */
export async function findMessages<T extends api.MessageSummary>(
  http: Http,
  options: Finding & { include?: "content" | "preview" },
  most = Infinity,
): Promise<T[]> {
  const tooEarly = await notLater(http, options);
  const found = await listAll<T>(http, queryOf(options), options.signal, most + tooEarly.size);
  return found.filter((each) => !tooEarly.has(each.emailId)).slice(0, most);
}

/** What matches once `count` do, or when the time is up. An outage at that moment is thrown. */
export async function pollMessages(
  http: Http,
  { timeout, ...options }: api.WaitOptions & { timeout: number },
  count: number,
  most: number,
): Promise<api.ParsedMessage[]> {
  const patience = new Patience(timeout);
  const query = { ...queryOf(options), status: "received", include: "content" };
  const tooEarly = await patience.retrying(() => notLater(http, options));
  for (let min = count; ;) {
    const found = await patience.retrying(() =>
      listAll<api.Message>(
        http,
        { ...query, wait: patience.poll, min },
        options.signal,
        most + tooEarly.size,
      ),
    );
    const later = found.filter((each) => !tooEarly.has(each.emailId));
    if (later.length >= count || !patience.remaining) return later.slice(0, most).map(parsedMessage);
    // A server that is stopping answers at once.
    if (found.length < min) await patience.pause(50);
    min = count + found.length - later.length;
  }
}

export async function waitForMessages(
  http: Http,
  { timeout = http.waitTimeout, ...options }: api.WaitOptions,
  count: number,
  most = Infinity,
): Promise<api.ParsedMessage[]> {
  const began = now();
  const found = await pollMessages(http, { ...options, timeout }, count, most);
  if (found.length >= count) return found;
  const howMany = count === 1 ? "No mail" : `Only ${found.length} of ${count} messages`;
  const problem = `${howMany}${matching(options)} reached ${place(options)} within ${timeout} ms.`;
  throw await timedOut(http, problem, { ...queryOf(options), status: "received" }, now() - began);
}

export async function waitForMessage(http: Http, options: api.WaitOptions): Promise<api.ParsedMessage> {
  return (await waitForMessages(http, options, 1, 1))[0] as api.ParsedMessage;
}

export async function* watchMessages(
  http: Http,
  { after, signal, ...filters }: api.WatchOptions,
): AsyncGenerator<api.ParsedMessage, never> {
  const query: Query = { ...filters, status: "received", include: "content", limit: WATCHED_AT_ONCE };
  const patience = new Patience(Infinity);
  for (let afterSequence = after?.sequence ?? 0; ;) {
    const { messages } = await patience.retrying(() =>
      listPage<api.Message>(http, { ...query, afterSequence, wait: patience.poll }, signal),
    );
    // A server that is stopping answers at once.
    if (!messages.length) await patience.pause(50);
    for (const message of messages) {
      signal?.throwIfAborted();
      afterSequence = message.sequence;
      yield parsedMessage(message);
    }
  }
}

function queryOf({ after, ...options }: Finding): Query {
  const query = { ...options, signal: undefined };
  const isLater = after && !(new Date(options.receivedAfter ?? 0).getTime() > after.time);
  return isLater ? { ...query, receivedAfter: new Date(after.time) } : query;
}

/** The server's `receivedAfter` takes in the whole millisecond. Its order says what was not later. */
async function notLater(http: Http, { mailbox, after, signal }: Finding): Promise<Set<string>> {
  if (!after) return new Set();
  const since = await listAll(http, { mailbox, receivedAfter: new Date(after.time) }, signal);
  const ties = since.filter((each) => each.time === after.time).map((each) => each.emailId);
  return new Set(ties.slice(Math.max(ties.indexOf(after.emailId), 0)));
}
