import type { EmailStatus, MessageSummary } from "./types.js";

/** The base of every error here. */
export class MailrigError extends Error {
  override name = "MailrigError";
}

/** The URL or the key is missing or malformed. */
export class ConfigurationError extends MailrigError {
  override name = "ConfigurationError";
}

/** No answer came. */
export class UnreachableError extends MailrigError {
  override name = "UnreachableError";
}

/** The server refused a request. `retryAfter` is in seconds. */
export class ApiError extends MailrigError {
  override name = "ApiError";

  constructor(
    readonly status: number,
    readonly reason: string,
    readonly retryAfter?: number,
  ) {
    super(`${reason} (HTTP ${status})`);
  }
}

/** What was awaited did not happen. `arrived` has the mailbox's newest messages, where one was watched. */
export class WaitTimeoutError extends MailrigError {
  override name = "WaitTimeoutError";

  constructor(
    message: string,
    readonly arrived: MessageSummary[] = [],
  ) {
    super(message);
  }
}

/** An email failed while another status was awaited. */
export class EmailFailedError extends MailrigError {
  override name = "EmailFailedError";

  constructor(readonly email: EmailStatus) {
    super(`The email ${email.emailId} failed: ${email.reason ?? "no reason was given"}`);
  }
}

/** A webhook is not signed with this secret, or is too old. */
export class WebhookVerificationError extends MailrigError {
  override name = "WebhookVerificationError";
}
