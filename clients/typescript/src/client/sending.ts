import { fileForm, postEmail, stage } from "../attaching.js";
import { now } from "../clock.js";
import { EmailFailedError, WaitTimeoutError } from "../errors.js";
import { timedOut } from "../explaining.js";
import { change } from "../http.js";
import { listAll } from "../listing.js";
import { checkOptions, LIST, named, OUTCOME, RETRY, SEND } from "../options.js";
import { Patience, retry } from "../patience.js";
import type * as api from "../types/index.js";
import { CheckingCalls } from "./checking.js";

/** Sends mail, and follows it. */
export abstract class SendingCalls extends CheckingCalls {
  /** Fields of `email` that the server does not know are listed in the result's `warnings`. */
  async sendEmail(
    email: api.WithFiles<api.SendEmailRequest>,
    options: api.SendOptions = {},
  ): Promise<api.QueuedEmail> {
    checkOptions("sendEmail", options, SEND);
    return postEmail(this._http, ["send"], email, options);
  }

  /** Answers an email in its thread. */
  async replyToEmail(
    emailId: string,
    reply: api.WithFiles<api.ReplyRequest>,
    options: api.SendOptions = {},
  ): Promise<api.QueuedEmail> {
    checkOptions("replyToEmail", options, SEND);
    return postEmail(this._http, ["messages", emailId, "reply"], reply, options);
  }

  /** Sends an .eml file, given as its content or as `{ path }`. `from` and `to` replace its own. */
  async sendRawEmail(
    eml: api.FileSource,
    options: { from?: string; to?: string | string[] } & api.SendOptions = {},
  ): Promise<api.QueuedEmail> {
    checkOptions("sendRawEmail", options, { ...named("from", "to"), ...SEND });
    const { from, to, ...call } = options;
    const body = await fileForm(eml, "message.eml", { from, to: Array.isArray(to) ? to.join(", ") : to });
    return this._http.call("POST", ["send", "upload"], { ...call, body });
  }

  /** Sends a caught email on to `to` alone, as `sendRawEmail` would. The caught one stays. */
  async releaseMessage(emailId: string, options: api.ReleaseOptions): Promise<api.QueuedEmail> {
    checkOptions("releaseMessage", options, { ...named("to", "from"), ...SEND });
    const { to, from, ...call } = options;
    return change(this._http, "POST", ["messages", emailId, "release"], { ...call, body: { to, from } });
  }

  /** Stages a file for a day, for any number of sends to attach. */
  uploadAttachment(mailbox: string, file: api.FileSource, filename: string): Promise<api.StagedAttachment> {
    return stage(this._http, mailbox, file, filename);
  }

  /** The email, once it has this status. If it fails instead, that is thrown at once. */
  async waitForEmailStatus(
    emailId: string,
    status: api.Status,
    options: api.RetryOptions = {},
  ): Promise<api.EmailStatus> {
    checkOptions("waitForEmailStatus", options, RETRY);
    let last = "";
    const found = await retry(options, async () => {
      const email = await this.getEmailStatus(emailId);
      if (email.status === status) return email;
      if (email.status === "failed") throw new EmailFailedError(email);
      last = email.status;
      return undefined;
    });
    if (found) return found;
    throw new WaitTimeoutError(`The email ${emailId} is ${last}, and did not become ${status} in time.`);
  }

  /** The email, once a list with these filters has it. Without a `mailbox`, the one that it is in. */
  async waitForEmailInMessages(
    emailId: string,
    options: api.RetryOptions & { filters?: Partial<api.MessageFilters> } = {},
  ): Promise<api.MessageSummary> {
    checkOptions("waitForEmailInMessages", options, { ...RETRY, ...named("filters") });
    checkOptions("waitForEmailInMessages' filters", options.filters ?? {}, LIST);
    const began = now();
    let mailbox = "";
    const found = await retry(options, async () => {
      // Each time, since a send moves to the mailbox that receives it.
      mailbox = options.filters?.mailbox ?? (await this.getEmailStatus(emailId)).mailbox;
      const messages = await listAll(this._http, { ...options.filters, mailbox });
      return messages.find((each) => each.emailId === emailId);
    });
    if (found) return found;
    const problem = `The email ${emailId} was not listed in ${mailbox} in time.`;
    throw await timedOut(this._http, problem, { ...options.filters, mailbox }, now() - began);
  }

  /** A send's status, once that is "received", "sent" or "failed". */
  async waitForOutcome(
    emailId: string,
    options: Pick<api.WaitOptions, "timeout" | "signal"> = {},
  ): Promise<api.EmailStatus> {
    checkOptions("waitForOutcome", options, OUTCOME);
    const { timeout = this._http.waitTimeout, signal } = options;
    const patience = new Patience(timeout);
    // The API has no long poll for a status.
    for (let pause = 10; ; pause = Math.min(pause * 1.5, 1000)) {
      const email = await patience.retrying(() =>
        this._http.call<api.EmailStatus>("GET", ["status", emailId], { signal }),
      );
      if (email.status !== "queued") return email;
      if (!patience.remaining) {
        throw new WaitTimeoutError(`The email ${emailId} is still queued after ${timeout} ms.`);
      }
      await patience.pause(pause);
    }
  }
}
