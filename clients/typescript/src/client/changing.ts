import { change } from "../http.js";
import { checkOptions, checkSelection, named } from "../options.js";
import type * as api from "../types/index.js";
import { ReadingCalls } from "./reading.js";

/** Marks and erases mail. */
export abstract class ChangingCalls extends ReadingCalls {
  /** Marks an email as read or unread, or replaces its tags. Reading it here marks nothing. */
  async markMessage(emailId: string, marks: api.Marks): Promise<api.MessageSummary> {
    checkOptions("markMessage", marks, named("read", "tags"));
    return change(this._http, "PATCH", ["messages", emailId], { body: marks });
  }

  /** Marks all that `listMessages` finds with these filters. */
  async markMessages(filters: api.MessageFilters, marks: { read: boolean }): Promise<{ updated: number }> {
    checkSelection("markMessages", filters);
    checkOptions("markMessages", marks, named("read"));
    return change(this._http, "PATCH", ["messages"], { query: { ...filters }, body: marks });
  }

  /** Erases an email for good. */
  deleteMessage(emailId: string): Promise<{ deleted: number }> {
    return change(this._http, "DELETE", ["messages", emailId]);
  }

  /** Erases all that `listMessages` finds with these filters. It needs one besides `mailbox`. */
  async deleteMessages(filters: api.MessageFilters): Promise<{ deleted: number }> {
    checkSelection("deleteMessages", filters);
    if (Object.keys(filters).every((name) => name === "mailbox")) {
      throw new TypeError("deleteMessages: it needs a filter. clearMailbox erases all of a mailbox's mail.");
    }
    return change(this._http, "DELETE", ["messages"], { query: { ...filters } });
  }

  /** Erases all the mail that is there now. The mailbox stays. */
  async clearMailbox(mailbox: string, ...rest: never[]): Promise<{ deleted: number }> {
    if (rest.length) throw new TypeError("clearMailbox: it takes no filters. deleteMessages does.");
    checkSelection("clearMailbox", { mailbox });
    return change(this._http, "DELETE", ["messages"], { query: { mailbox } });
  }
}
