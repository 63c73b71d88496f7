import { listPage } from "../listing.js";
import { parsedMessage } from "../message.js";
import { checkOptions, LIST, WAIT, WATCH } from "../options.js";
import type * as api from "../types/index.js";
import { waitForMessage, watchMessages } from "../waiting.js";
import { MailboxCalls } from "./mailboxes.js";

/** Finds and reads mail. */
export abstract class ReadingCalls extends MailboxCalls {
  /** One page of a mailbox's emails. */
  listMessages(query: api.PreviewQuery): Promise<api.MessageList<api.MessagePreview>>;
  listMessages(query: api.MessageQuery): Promise<api.MessageList>;
  async listMessages(query: api.MessageQuery): Promise<api.MessageList> {
    checkOptions("listMessages", query, LIST);
    return listPage(this._http, { ...query });
  }

  /** The newest received message that matches, with its content, as soon as there is one. */
  async waitForMessage(options: api.WaitOptions): Promise<api.ParsedMessage> {
    checkOptions("waitForMessage", options, WAIT);
    return waitForMessage(this._http, options);
  }

  /** Each received message that matches, oldest first: those that are there, then each as it comes. */
  watchMessages(options: api.WatchOptions): AsyncGenerator<api.ParsedMessage, never> {
    checkOptions("watchMessages", options, WATCH);
    return watchMessages(this._http, options);
  }

  getEmailStatus(emailId: string): Promise<api.EmailStatus> {
    return this._http.call("GET", ["status", emailId]);
  }

  getEmailContent(emailId: string): Promise<api.EmailContent> {
    return this._http.call("GET", ["messages", emailId, "content"]);
  }

  /** The email's HTML as it was written, for a snapshot. The content's `html` is sanitized. */
  getEmailHtml(emailId: string): Promise<{ html: string | null }> {
    return this._http.call("GET", ["messages", emailId, "html"]);
  }

  /** A link to the email's bytes as they arrived. It needs no key. */
  getEmailRawUrl(emailId: string): Promise<{ url: string; expiresIn: number }> {
    return this._http.call("GET", ["messages", emailId, "raw"]);
  }

  /** The email's history, oldest first. */
  getEmailEvents(emailId: string): Promise<{ events: api.HistoryEvent[] }> {
    return this._http.call("GET", ["messages", emailId, "events"]);
  }

  /** An email with its content, as a wait gives it. */
  async getMessage(emailId: string): Promise<api.ParsedMessage & api.EmailStatus> {
    const status = await this.getEmailStatus(emailId);
    return parsedMessage({ ...status, content: await this.getEmailContent(emailId) });
  }

  /** The email's bytes, as they arrived. */
  async getEmailRaw(emailId: string): Promise<Uint8Array> {
    return this._http.download((await this.getEmailRawUrl(emailId)).url);
  }

  /** The bytes of one of `content.attachments`. */
  async downloadAttachment(attachment: Pick<api.Attachment, "url">): Promise<Uint8Array> {
    if (typeof (attachment as Partial<api.Attachment> | undefined)?.url !== "string") {
      throw new TypeError("downloadAttachment: expected one of a message's content.attachments.");
    }
    return this._http.download(attachment.url);
  }
}
