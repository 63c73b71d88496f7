/** The native API's shapes. `time` and a mailbox's `createdAt` are Unix milliseconds. */

export type Status = "queued" | "sent" | "received" | "failed";

export interface Success {
  success: true;
}

export interface CreatedMailbox {
  mailbox: string;
  /** `<mailbox>@domain`. Put `anything+` before it for more addresses. */
  address: string;
}

export interface MailboxInfo extends CreatedMailbox {
  domain: string;
  label: string | null;
  enabled: boolean;
  scheduledForCleanup: boolean;
  createdAt: number;
  catchAll: boolean;
  /** A send made it, to be from. */
  automatic: boolean;
  /** Only in a list with `include: "unread"`. */
  unread?: number;
}

export interface MailboxQuery {
  /** Only those that a send made, or only the others. */
  automatic?: boolean;
  include?: "unread";
  limit?: number;
  cursor?: string;
}

export interface MailboxList {
  /** Newest first. */
  mailboxes: MailboxInfo[];
  /** In all of them. Only with `include: "unread"`. */
  unread?: number;
  nextCursor?: string;
}

export interface Fault {
  /** 400 to 599. Without one, the recipient is accepted after the delay. */
  smtpCode?: number;
  times?: number;
  delayMs?: number;
}

export type SendAttachment = {
  name: string;
  contentType?: string;
  /** Makes it inline: "logo" for `<img src="cid:logo">`. */
  contentId?: string;
} & (
  { /** Base64, under 1 MiB. */ content: string } | { /** From `uploadAttachment`. */ attachmentId: string }
);

export interface SendEmailRequest {
  to: string | string[];
  subject: string;
  /** An address of a mailbox. Any other sender, or none, gets a new mailbox. */
  from?: string;
  cc?: string | string[];
  bcc?: string | string[];
  replyTo?: string | string[];
  text?: string;
  html?: string;
  attachments?: SendAttachment[];
  /** Only `X-*` headers. */
  headers?: Record<string, string>;
}

export interface ReplyRequest extends Partial<SendEmailRequest> {
  replyAll?: boolean;
}

export interface SendOptions {
  /** A repeat with the same key, within a day, sends nothing. */
  idempotencyKey?: string;
  signal?: AbortSignal;
}

export interface QueuedEmail {
  emailId: string;
  mailbox: string;
  from: string;
  /** The fields that were ignored, if any were. */
  warnings?: string[];
}

export interface StagedAttachment {
  attachmentId: string;
  filename: string;
  size: number;
  contentType: string;
}

export interface MessageSummary {
  emailId: string;
  status: Status;
  mailbox: string;
  from: string;
  to: string[];
  subject: string;
  time: number;
  subaddress: string | null;
  /** Its place in the order in which mail was stored. */
  sequence: number;
  read: boolean;
  tags: string[];
  /** In bytes, as it arrived. */
  size: number;
}

export interface MessagePreview extends MessageSummary {
  fromName: string;
  snippet: string;
  attachmentCount: number;
  /** Of the parts that its HTML shows. */
  inlineCount: number;
}

export interface Marks {
  read?: boolean;
  /** Replaces all that it has. */
  tags?: string[];
}

export interface ReleaseOptions extends SendOptions {
  to: string | string[];
  /** Replaces its From. */
  from?: string;
}

export interface EmailStatus extends MessageSummary {
  messageId: string | null;
  /** Why it failed. */
  reason?: string;
  spfResult?: string;
  dkimResult?: string;
  dmarcResult?: string;
}

export interface Attachment {
  filename: string | null;
  contentType: string;
  size: number;
  contentId: string | null;
  inline: boolean;
  /** Needs no key. */
  url: string;
}

export interface Address {
  /** Empty where the header has none. */
  name: string;
  address: string;
}

export interface EmailContent {
  html: string | null;
  text: string | null;
  subject: string;
  from: string;
  to: string[];
  cc: string[];
  addresses: Record<"from" | "to" | "cc" | "bcc" | "replyTo", Address[]>;
  envelope: { from: string; to: string[] };
  links: string[];
  anchors: { href: string; text: string }[];
  /** Every URL that a reader could follow or copy, in order and once each. */
  urls: string[];
  /** The link that the mail asks its reader to follow. */
  actionLink: string | null;
  /** One-time codes, likeliest first. */
  codes: string[];
  attachments: Attachment[];
  /** By lower-case name. */
  headers: Record<string, string>;
  warnings: string[];
  spfResult: string | null;
  dkimResult: string | null;
  dmarcResult: string | null;
}

export interface Message extends MessageSummary {
  content: EmailContent;
}

export interface HistoryEvent {
  event: string;
  occurredAt: string;
  mailbox: string;
  channel?: string;
  ip?: string;
  helo?: string;
  tls?: boolean;
  size?: number;
  recipient?: string;
  smtpCode?: number;
  host?: string;
  detail?: string;
  attempt?: number;
  nextAttemptAt?: string;
  hard?: boolean;
}

export interface MessageFilters {
  /** An id, "catch-all", or "*" for all of the org's mail. */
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
  /** Milliseconds. 30000 by default. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface WatchOptions extends Omit<MessageFilters, "status"> {
  /** Only messages that were stored later than this one. */
  after?: Pick<MessageSummary, "sequence">;
  signal?: AbortSignal;
}
