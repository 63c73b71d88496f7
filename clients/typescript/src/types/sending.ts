/** What a send takes and gives. */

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

export interface ReleaseOptions extends SendOptions {
  to: string | string[];
  /** Replaces its From. */
  from?: string;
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

/** A string is the content itself, and `{ path }` is a file to read. */
export type FileSource = Blob | Uint8Array | ArrayBuffer | string | { path: string };

/** A file of any size. Without a `contentType`, that is guessed from its name. */
export type FileAttachment = {
  contentType?: string;
  /** Makes it inline: "logo" for `<img src="cid:logo">`. */
  contentId?: string;
} & ({ path: string; name?: string } | { name: string; data: Exclude<FileSource, { path: string }> });

/** An email whose attachments may also be files, or what `uploadAttachment` returned. */
export type WithFiles<Email> = Omit<Email, "attachments"> & {
  attachments?: (SendAttachment | FileAttachment | (StagedAttachment & { contentId?: string }))[];
};
