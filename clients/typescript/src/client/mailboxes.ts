import { checkOptions, named } from "../options.js";
import type * as api from "../types/index.js";
import { OrgCalls } from "./org.js";

/** The org's mailboxes, and their switches. */
export abstract class MailboxCalls extends OrgCalls {
  /** One page of the org's mailboxes. */
  async listMailboxes(query: api.MailboxQuery = {}): Promise<api.MailboxList> {
    checkOptions("listMailboxes", query, named("automatic", "include", "limit", "cursor"));
    return this._http.call("GET", ["mailboxes"], { query: { ...query } });
  }

  /** Here and in every other method, "catch-all" names the org's own. */
  getMailbox(mailbox: string): Promise<api.MailboxInfo> {
    return this._http.call("GET", ["mailboxes", mailbox]);
  }

  /** Only disables it. `scheduleMailboxCleanup` erases it. */
  deleteMailbox(mailbox: string): Promise<api.Success> {
    return this._http.call("DELETE", ["mailboxes", mailbox]);
  }

  enableMailbox(mailbox: string): Promise<api.Success & { warning?: string }> {
    return this._http.call("POST", ["mailboxes", mailbox, "enable"]);
  }

  /** Refuses new mail, and keeps what is there. */
  disableMailbox(mailbox: string): Promise<api.Success> {
    return this._http.call("POST", ["mailboxes", mailbox, "disable"]);
  }

  /** Erases it and its mail after `duration`, such as "1 hour", or after the server's grace period. */
  async scheduleMailboxCleanup(
    mailbox: string,
    options: { duration?: string } = {},
  ): Promise<api.Success & { duration: string }> {
    checkOptions("scheduleMailboxCleanup", options, named("duration"));
    return this._http.call("POST", ["mailboxes", mailbox, "safe-cleanup"], { body: options });
  }

  cancelMailboxCleanup(mailbox: string): Promise<api.Success> {
    return this._http.call("POST", ["mailboxes", mailbox, "cancel-cleanup"]);
  }

  /** The mailbox's next `times` SMTP recipients get `smtpCode`, after `delayMs`. */
  async setMailboxFault(mailbox: string, fault: api.Fault): Promise<api.Success & Required<api.Fault>> {
    checkOptions("setMailboxFault", fault, named("smtpCode", "times", "delayMs"));
    return this._http.call("PUT", ["mailboxes", mailbox, "faults"], { body: fault });
  }

  clearMailboxFault(mailbox: string): Promise<api.Success> {
    return this._http.call("DELETE", ["mailboxes", mailbox, "faults"]);
  }
}
