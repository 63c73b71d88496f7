import type { EmailStatus, MessageSummary } from "./types/index.js";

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

/** Mail came where none should. `arrived` has the newest of it. */
export class UnexpectedMailError extends MailrigError {
  override name = "UnexpectedMailError";

  constructor(
    message: string,
    readonly arrived: MessageSummary[] = [],
  ) {
    super(message);
  }
}

/** A message has no such link. */
export class LinkNotFoundError extends MailrigError {
  override name = "LinkNotFoundError";
}

/** A message has no code. */
export class CodeNotFoundError extends MailrigError {
  override name = "CodeNotFoundError";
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

// A program may load both the ESM and the CommonJS build. Each takes the other's errors for its own.
const KINDS = {
  MailrigError,
  ConfigurationError,
  UnreachableError,
  ApiError,
  WaitTimeoutError,
  UnexpectedMailError,
  LinkNotFoundError,
  CodeNotFoundError,
  EmailFailedError,
  WebhookVerificationError,
};
for (const [name, kind] of Object.entries(KINDS)) {
  const mark = Symbol.for(`mailrig.${name}`);
  Object.defineProperty(kind.prototype, mark, { value: true });
  Object.defineProperty(kind, Symbol.hasInstance, {
    value(this: unknown, value: unknown) {
      // A caller's own subclass inherits this, and has no mark of its own.
      if (this !== kind) return Function.prototype[Symbol.hasInstance].call(this, value);
      return mark in Object(value);
    },
  });
}
