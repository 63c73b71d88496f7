/** Waits for mail by long polling, and for a status by asking again. */

import { ApiError, UnreachableError, WaitTimeoutError } from "./errors.js";
import type { Http, Query } from "./http.js";
import { listAll, listPage } from "./listing.js";
import type { Message, MessageList, RetryOptions, WaitOptions, WatchOptions } from "./types.js";

// Under the server's cap, and under the minute after which proxies cut a silent request.
const LONGEST_POLL_MS = 30_000;
const SHOWN = 10;
const WATCHED_AT_ONCE = 20;

export async function waitForMessage(http: Http, options: WaitOptions): Promise<Message> {
  const { after, timeout = 30_000, signal, ...filters } = options;
  if (!(timeout >= 0)) throw new RangeError("timeout must be 0 or more milliseconds");
  const deadline = performance.now() + timeout;
  const remaining = () => Math.max(deadline - performance.now(), 0);
  const query: Query = { ...filters, status: "received", include: "content" };
  if (after && !(new Date(filters.receivedAfter ?? 0).getTime() > after.time)) {
    query.receivedAfter = new Date(after.time);
  }
  let tooEarly: Set<string> | undefined;
  let [min, longestPoll, pause] = [1, LONGEST_POLL_MS, 50];
  for (;;) {
    try {
      const early = (tooEarly ??= await notLater(http, options));
      const wait = Math.ceil(Math.min(remaining(), longestPoll)) / 1000;
      const polled = { ...query, wait, min, limit: early.size + 1 };
      const { messages } = await listPage<Message>(http, polled, signal);
      const found = messages.find((each) => !early.has(each.emailId));
      if (found) return found;
      if (!remaining()) break;
      // A server that is stopping answers at once.
      if (messages.length < min) await sleep(Math.min(50, remaining()));
      min = messages.length + 1;
    } catch (error) {
      if (isOverTheCap(error) && (longestPoll /= 2) >= 500) continue;
      if (!isOutage(error) || !remaining()) throw error;
      await sleep(Math.min(pause, remaining()));
      pause = Math.min(pause * 2, 1000);
    }
  }
  const { mailbox, ...wanted } = { ...filters, after: after?.emailId };
  const matching = JSON.stringify(wanted) === "{}" ? "" : ` matching ${JSON.stringify(wanted)}`;
  const place = mailbox === "*" ? "any mailbox" : `the mailbox ${mailbox}`;
  throw await timedOut(http, mailbox, `No mail${matching} reached ${place} within ${timeout} ms.`);
}

export async function* watchMessages(http: Http, options: WatchOptions): AsyncGenerator<Message, never> {
  const { after, signal, ...filters } = options;
  const query: Query = { ...filters, status: "received", include: "content", limit: WATCHED_AT_ONCE };
  let [afterSequence, longestPoll, pause] = [after?.sequence ?? 0, LONGEST_POLL_MS, 50];
  for (;;) {
    let page: MessageList<Message>;
    try {
      page = await listPage(http, { ...query, afterSequence, wait: longestPoll / 1000 }, signal);
    } catch (error) {
      if (isOverTheCap(error) && (longestPoll /= 2) >= 500) continue;
      if (!isOutage(error)) throw error;
      await sleep((pause = Math.min(pause * 2, 1000)));
      continue;
    }
    pause = 50;
    // A server that is stopping answers at once.
    if (!page.messages.length) await sleep(pause);
    for (const message of page.messages) {
      signal?.throwIfAborted();
      afterSequence = message.sequence;
      yield message;
    }
  }
}

/** The server's `receivedAfter` takes in the whole millisecond. Its order says what was not later. */
async function notLater(http: Http, { mailbox, after, signal }: WaitOptions): Promise<Set<string>> {
  if (!after) return new Set();
  const since = await listAll(http, { mailbox, receivedAfter: new Date(after.time) }, signal);
  const ties = since.filter((each) => each.time === after.time).map((each) => each.emailId);
  return new Set(ties.slice(Math.max(ties.indexOf(after.emailId), 0)));
}

/** The attempt's first result. It has as long as the retries would take, but is tried sooner at first. */
export async function retry<T>(
  { maxRetries = 10, retryDelay = 2000 }: RetryOptions,
  attempt: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const deadline = performance.now() + (maxRetries - 1) * retryDelay;
  for (let tries = 1; ; tries++) {
    const isLast = !(performance.now() < deadline || (retryDelay === 0 && tries < maxRetries));
    try {
      const result = await attempt();
      if (result !== undefined || isLast) return result;
    } catch (error) {
      if (!isOutage(error) || isLast) throw error;
    }
    await sleep(Math.min(10 * 2 ** tries, retryDelay, Math.max(deadline - performance.now(), 0)));
  }
}

export async function timedOut(http: Http, mailbox: string, problem: string): Promise<WaitTimeoutError> {
  const query = { mailbox, status: "received", limit: SHOWN };
  let page: MessageList;
  try {
    page = await http.call<MessageList>("GET", ["messages"], { query });
  } catch (error) {
    return new WaitTimeoutError(`${problem}\nWhat did arrive could not be listed: ${String(error)}`);
  }
  const lines = page.messages.map(
    ({ time, subject, from, to }) =>
      `\n  ${new Date(time).toISOString()}  ${quoted(subject)} from ${quoted(from)} to ${quoted(to.join(", "))}`,
  );
  if (page.nextCursor) lines.push("\n  and more");
  const arrived = lines.length ? `This did arrive, newest first:${lines.join("")}` : "Nothing has arrived.";
  return new WaitTimeoutError(`${problem}\n${arrived}`, page.messages);
}

/** Mail's text must not steer a terminal. */
function quoted(text: string): string {
  return `"${text.slice(0, 200).replace(/\p{C}/gu, " ")}"`;
}

/** The operator has lowered the longest wait. */
function isOverTheCap(error: unknown): boolean {
  return error instanceof ApiError && error.status === 400 && error.reason.startsWith("wait");
}

function isOutage(error: unknown): boolean {
  return (
    error instanceof UnreachableError || (error instanceof ApiError && [502, 503, 504].includes(error.status))
  );
}

function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
