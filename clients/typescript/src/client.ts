import { ApiError, EmailFailedError, WaitTimeoutError } from "./errors.js";
import { type Call, Http } from "./http.js";
import { listAll, listPage } from "./listing.js";
import { checkOptions, checkSelection, LIST, named, RETRY, SEND, WAIT, WATCH } from "./options.js";
import type * as api from "./types.js";
import { retry, timedOut, waitForMessage, watchMessages } from "./waiting.js";

type Bytes = Blob | Uint8Array | ArrayBuffer | string;

export class EmailTestApiClient {
  readonly #http: Http;

  /** By default, MAILRIG_URL and MAILRIG_API_KEY. */
  constructor(baseUrl?: string, apiKey?: string) {
    this.#http = new Http(baseUrl, apiKey);
  }

  /** A new mailbox, which takes mail at once. */
  async createMailbox(options: { label?: string } = {}): Promise<api.CreatedMailbox> {
    checkOptions("createMailbox", options, named("label"));
    return this.#http.call("POST", ["mailboxes"], { body: options });
  }

  /** One page of the org's mailboxes. */
  async listMailboxes(query: api.MailboxQuery = {}): Promise<api.MailboxList> {
    checkOptions("listMailboxes", query, named("automatic", "include", "limit", "cursor"));
    return this.#http.call("GET", ["mailboxes"], { query: { ...query } });
  }

  /** Here and in every other method, "catch-all" names the org's own. */
  getMailbox(mailbox: string): Promise<api.MailboxInfo> {
    return this.#http.call("GET", ["mailboxes", mailbox]);
  }

  /** Only disables it. `scheduleMailboxCleanup` erases it. */
  deleteMailbox(mailbox: string): Promise<api.Success> {
    return this.#http.call("DELETE", ["mailboxes", mailbox]);
  }

  enableMailbox(mailbox: string): Promise<api.Success & { warning?: string }> {
    return this.#http.call("POST", ["mailboxes", mailbox, "enable"]);
  }

  /** Refuses new mail, and keeps what is there. */
  disableMailbox(mailbox: string): Promise<api.Success> {
    return this.#http.call("POST", ["mailboxes", mailbox, "disable"]);
  }

  /** Erases it and its mail after `duration`, such as "1 hour", or after the server's grace period. */
  async scheduleMailboxCleanup(
    mailbox: string,
    options: { duration?: string } = {},
  ): Promise<api.Success & { duration: string }> {
    checkOptions("scheduleMailboxCleanup", options, named("duration"));
    return this.#http.call("POST", ["mailboxes", mailbox, "safe-cleanup"], { body: options });
  }

  cancelMailboxCleanup(mailbox: string): Promise<api.Success> {
    return this.#http.call("POST", ["mailboxes", mailbox, "cancel-cleanup"]);
  }

  /** The mailbox's next `times` SMTP recipients get `smtpCode`, after `delayMs`. */
  async setMailboxFault(mailbox: string, fault: api.Fault): Promise<api.Success & Required<api.Fault>> {
    checkOptions("setMailboxFault", fault, named("smtpCode", "times", "delayMs"));
    return this.#http.call("PUT", ["mailboxes", mailbox, "faults"], { body: fault });
  }

  clearMailboxFault(mailbox: string): Promise<api.Success> {
    return this.#http.call("DELETE", ["mailboxes", mailbox, "faults"]);
  }

  /** Fields of `email` that the server does not know are listed in the result's `warnings`. */
  async sendEmail(email: api.SendEmailRequest, options: api.SendOptions = {}): Promise<api.QueuedEmail> {
    checkOptions("sendEmail", options, SEND);
    return this.#http.call("POST", ["send"], { ...options, body: email });
  }

  /** Answers an email in its thread. */
  async replyToEmail(
    emailId: string,
    reply: api.ReplyRequest,
    options: api.SendOptions = {},
  ): Promise<api.QueuedEmail> {
    checkOptions("replyToEmail", options, SEND);
    return this.#http.call("POST", ["messages", emailId, "reply"], { ...options, body: reply });
  }

  /** Sends the content of an .eml file. `from` and `to` replace its own. */
  async sendRawEmail(
    eml: Bytes,
    options: { from?: string; to?: string | string[] } & api.SendOptions = {},
  ): Promise<api.QueuedEmail> {
    checkOptions("sendRawEmail", options, { ...named("from", "to"), ...SEND });
    const { from, to, ...call } = options;
    const body = form(eml, "message.eml", { from, to: Array.isArray(to) ? to.join(", ") : to });
    return this.#http.call("POST", ["send", "upload"], { ...call, body });
  }

  /** Stages a file for a day, for sends to name by `attachmentId`. */
  uploadAttachment(mailbox: string, file: Bytes, filename: string): Promise<api.StagedAttachment> {
    return this.#http.call("POST", ["attachments", "upload"], { body: form(file, filename, { mailbox }) });
  }

  getEmailStatus(emailId: string): Promise<api.EmailStatus> {
    return this.#http.call("GET", ["status", emailId]);
  }

  getEmailContent(emailId: string): Promise<api.EmailContent> {
    return this.#http.call("GET", ["messages", emailId, "content"]);
  }

  /** The email's HTML as it was written, for a snapshot. The content's `html` is sanitized. */
  getEmailHtml(emailId: string): Promise<{ html: string | null }> {
    return this.#http.call("GET", ["messages", emailId, "html"]);
  }

  /** A link to the email's bytes as they arrived. It needs no key. */
  getEmailRawUrl(emailId: string): Promise<{ url: string; expiresIn: number }> {
    return this.#http.call("GET", ["messages", emailId, "raw"]);
  }

  /** The email's history, oldest first. */
  getEmailEvents(emailId: string): Promise<{ events: api.HistoryEvent[] }> {
    return this.#http.call("GET", ["messages", emailId, "events"]);
  }

  /** One page of a mailbox's emails. */
  listMessages(query: api.PreviewQuery): Promise<api.MessageList<api.MessagePreview>>;
  listMessages(query: api.MessageQuery): Promise<api.MessageList>;
  async listMessages(query: api.MessageQuery): Promise<api.MessageList> {
    checkOptions("listMessages", query, LIST);
    return listPage(this.#http, { ...query });
  }

  /** Marks an email as read or unread, or replaces its tags. Reading it here marks nothing. */
  async markMessage(emailId: string, marks: api.Marks): Promise<api.MessageSummary> {
    checkOptions("markMessage", marks, named("read", "tags"));
    return this.#change("PATCH", ["messages", emailId], { body: marks });
  }

  /** Marks all that `listMessages` finds with these filters. */
  async markMessages(filters: api.MessageFilters, marks: { read: boolean }): Promise<{ updated: number }> {
    checkSelection("markMessages", filters);
    checkOptions("markMessages", marks, named("read"));
    return this.#change("PATCH", ["messages"], { query: { ...filters }, body: marks });
  }

  /** Erases an email for good. */
  deleteMessage(emailId: string): Promise<{ deleted: number }> {
    return this.#change("DELETE", ["messages", emailId]);
  }

  /** Erases all that `listMessages` finds with these filters. It needs one besides `mailbox`. */
  async deleteMessages(filters: api.MessageFilters): Promise<{ deleted: number }> {
    checkSelection("deleteMessages", filters);
    if (Object.keys(filters).every((name) => name === "mailbox")) {
      throw new TypeError("deleteMessages: it needs a filter. clearMailbox erases all of a mailbox's mail.");
    }
    return this.#change("DELETE", ["messages"], { query: { ...filters } });
  }

  /** Erases all the mail that is there now. The mailbox stays. */
  async clearMailbox(mailbox: string, ...rest: never[]): Promise<{ deleted: number }> {
    if (rest.length) throw new TypeError("clearMailbox: it takes no filters. deleteMessages does.");
    checkSelection("clearMailbox", { mailbox });
    return this.#change("DELETE", ["messages"], { query: { mailbox } });
  }

  /** Sends a caught email on to `to` alone, as `sendRawEmail` would. The caught one stays. */
  async releaseMessage(emailId: string, options: api.ReleaseOptions): Promise<api.QueuedEmail> {
    checkOptions("releaseMessage", options, { ...named("to", "from"), ...SEND });
    const { to, from, ...call } = options;
    return this.#change("POST", ["messages", emailId, "release"], { ...call, body: { to, from } });
  }

  /** Each received message that matches, oldest first: those that are there, then each as it comes. */
  watchMessages(options: api.WatchOptions): AsyncGenerator<api.Message, never> {
    checkOptions("watchMessages", options, WATCH);
    return watchMessages(this.#http, options);
  }

  /** The newest received message that matches, with its content, as soon as there is one. */
  async waitForMessage(options: api.WaitOptions): Promise<api.Message> {
    checkOptions("waitForMessage", options, WAIT);
    return waitForMessage(this.#http, options);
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
    let mailbox = "";
    const found = await retry(options, async () => {
      // Each time, since a send moves to the mailbox that receives it.
      mailbox = options.filters?.mailbox ?? (await this.getEmailStatus(emailId)).mailbox;
      const messages = await listAll(this.#http, { ...options.filters, mailbox });
      return messages.find((each) => each.emailId === emailId);
    });
    if (found) return found;
    throw await timedOut(this.#http, mailbox, `The email ${emailId} was not listed in ${mailbox} in time.`);
  }

  /** A server that lacks the route must not seem to say that the email is gone. */
  async #change<T>(method: string, segments: string[], call?: Call): Promise<T> {
    try {
      return await this.#http.call<T>(method, segments, call);
    } catch (error) {
      const lacksRoute = error instanceof ApiError && /^(not found|method not allowed)$/i.test(error.reason);
      if (!lacksRoute) throw error;
      throw new ApiError(405, "This server is too old to change or release mail: upgrade it");
    }
  }
}

function form(file: Bytes, filename: string, fields: Record<string, string | undefined>): FormData {
  const body = new FormData();
  body.set("file", file instanceof Blob ? file : new Blob([file as BlobPart]), filename);
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) body.set(name, value);
  }
  return body;
}
