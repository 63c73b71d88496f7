/** Mailboxes. `createdAt` is in Unix milliseconds. */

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
