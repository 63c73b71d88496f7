/** How messages are listed and waited for. */

import type { MessageSummary, Status } from "./messages.js";

export interface MessageFilters {
  /** An id, an address, "catch-all", or "*" for all of the org's mail. */
  mailbox: string;
  status?: Status;
  /** An address in To, Cc or the envelope. */
  to?: string;
  from?: string;
  subaddress?: string;
  /** Text that the subject contains, in the same case. */
  subject?: string;
  /** Inclusive. A string is ISO 8601. */
  receivedAfter?: string | Date;
  /** A search: words anywhere in the mail, and terms such as `tag:billing` or `is:unread`. */
  q?: string;
  /** Only what was stored after this `sequence`. */
  storedAfter?: number;
  /** The first four or more digits of the `emailId`. */
  idPrefix?: string;
}

export interface MessageQuery extends MessageFilters {
  limit?: number;
  cursor?: string;
}

export interface PreviewQuery extends MessageQuery {
  include: "preview";
}

export interface MessageList<T = MessageSummary> {
  /** Newest first. */
  messages: T[];
  nextCursor?: string;
}

export interface RetryOptions {
  /** How often to ask. 10 by default. */
  maxRetries?: number;
  /** Milliseconds between the times. 2000 by default. */
  retryDelay?: number;
}

export interface WaitOptions extends Omit<MessageFilters, "status"> {
  /** Only a message that came later than this one. */
  after?: Pick<MessageSummary, "emailId" | "time">;
  /** Milliseconds. By default the client's `waitTimeout`, which is 30000. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface WatchOptions extends Omit<MessageFilters, "status"> {
  /** Only messages that were stored later than this one. */
  after?: Pick<MessageSummary, "sequence">;
  signal?: AbortSignal;
}

/** The filters of a mailbox's own methods. */
export type MailFilters = Omit<MessageFilters, "mailbox" | "status">;

export type MailWaitOptions = Omit<WaitOptions, "mailbox">;

export interface MailSelection extends MailFilters {
  /** "received" by default. With "any", what the mailbox sent as well. */
  status?: Status | "any";
}

export interface MailListOptions extends MailSelection, Pick<WaitOptions, "after" | "signal"> {
  /** Only so many of the newest. All by default. */
  limit?: number;
}
