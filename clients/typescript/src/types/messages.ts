/** A message, and what belongs to one. `time` is in Unix milliseconds. */

export type Status = "queued" | "sent" | "received" | "failed";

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

/** What came with a mail through a vendor's sending API. */
export interface Provider {
  /** `resend`, `ses`, `sendgrid`, `postmark` or `mailgun`. */
  vendor: string;
  /** The id that the vendor's SDK returned. */
  id: string;
  templateId: string | null;
  templateData: Record<string, unknown> | null;
  metadata: Record<string, unknown>;
  /** In ISO 8601, or else as the request wrote it. */
  scheduledAt: string | null;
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
  /** Null for mail that came another way. An older server leaves it out. */
  provider?: Provider | null;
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

/** A message with shorthands for tests. They are left out of copies, JSON and comparisons. */
export interface ParsedMessage extends Message {
  /** The likeliest one-time code. If there is none, it throws an error that shows the mail. */
  readonly code: string;
  /**
   * The action link. With `text`, the first link whose text is that, or contains it, or whose URL does.
   * Case and spacing do not count. If there is none, it throws an error that lists the links.
   */
  link(text?: string): string;
}
