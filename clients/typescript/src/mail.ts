/** What can be done with a mailbox's mail, and alike with an address's or the whole org's. */

import { UnexpectedMailError } from "./errors.js";
import { matching, place, rows, SHOWN } from "./explaining.js";
import { change, type Http } from "./http.js";
import { parsedMessage } from "./message.js";
import {
  checkOptions,
  checkSelection,
  MAIL_LIST,
  MAIL_SELECTION,
  MAIL_WAIT,
  MAIL_WATCH,
  named,
} from "./options.js";
import type * as api from "./types/index.js";
import { findMessages, pollMessages, waitForMessage, waitForMessages, watchMessages } from "./waiting.js";

/** The API's filters that stand for this mail, in a call that has these of its own. */
export type Scope = (filters: api.MailFilters) => Pick<api.MessageFilters, "mailbox" | "storedAfter">;

/** Comes from `client.allMail()` or `client.newMail()`. A `Mailbox` has the same methods. */
export class Mail {
  readonly #http: Http;
  readonly #scope: Scope;

  constructor(http: Http, scope: Scope) {
    this.#http = http;
    this.#scope = scope;
  }

  /** The newest received message that matches, as soon as there is one. */
  async wait(options: api.MailWaitOptions = {}): Promise<api.ParsedMessage> {
    checkOptions("wait", options, MAIL_WAIT);
    return waitForMessage(this.#http, this.#scoped(options));
  }

  /** All received messages that match, newest first, as soon as there are at least `count`. */
  async waitFor(count: number, options: api.MailWaitOptions = {}): Promise<api.ParsedMessage[]> {
    if (!Number.isInteger(count) || count < 1) {
      throw new RangeError(
        "waitFor: count must be a whole number, 1 or more. See also wait and assertNoMail.",
      );
    }
    checkOptions("waitFor", options, MAIL_WAIT);
    return waitForMessages(this.#http, this.#scoped(options), count);
  }

  /** Fails if a received message matches, now or within `timeout`, which is 1000 by default. */
  async assertNoMail(options: api.MailWaitOptions = {}): Promise<void> {
    checkOptions("assertNoMail", options, MAIL_WAIT);
    const wanted = { ...this.#scoped(options), timeout: options.timeout ?? 1000 };
    const found = await pollMessages(this.#http, wanted, 1, SHOWN + 1);
    if (!found.length) return;
    const problem = `Expected no mail${matching(wanted)} at ${place(wanted)}.`;
    throw new UnexpectedMailError(`${problem}\nThis arrived:${rows(found)}`, found.slice(0, SHOWN));
  }

  /** Each received message that matches, oldest first: those that are there, then each as it comes. */
  watch(options: Omit<api.WatchOptions, "mailbox"> = {}): AsyncGenerator<api.ParsedMessage, never> {
    checkOptions("watch", options, MAIL_WATCH);
    return watchMessages(this.#http, this.#scoped(options));
  }

  /** What matches now, newest first. */
  async messages(options: api.MailListOptions = {}): Promise<api.ParsedMessage[]> {
    return (await this.#find<api.Message>("messages", options, "content")).map(parsedMessage);
  }

  /** Like `messages`, and quicker, without their content. */
  summaries(options: api.MailListOptions = {}): Promise<api.MessageSummary[]> {
    return this.#find("summaries", options);
  }

  /** Like `summaries`, with the sender's name, the start of the text and the number of files. */
  previews(options: api.MailListOptions = {}): Promise<api.MessagePreview[]> {
    return this.#find("previews", options, "preview");
  }

  /** Marks what `messages` would list as read, or as unread. Returns how many that changed. */
  async markAll(options: api.MailSelection & { read?: boolean } = {}): Promise<number> {
    checkSelection("markAll", options, { ...MAIL_SELECTION, ...named("read") });
    const { read = true, ...filters } = options;
    const call = { query: this.#selected(filters), body: { read } };
    return (await change<{ updated: number }>(this.#http, "PATCH", ["messages"], call)).updated;
  }

  /** Erases what `messages` would list, and returns how many. It needs a filter: see `clear`. */
  async deleteMessages(filters: api.MailSelection): Promise<number> {
    checkSelection("deleteMessages", filters, MAIL_SELECTION);
    if (Object.entries(filters).every(([name, value]) => name === "status" && value === "any")) {
      throw new TypeError("deleteMessages: it needs a filter. clear erases all the mail.");
    }
    return this.#delete(filters);
  }

  /** Erases all of this mail that is there now, sent mail too, and returns how many. Mailboxes stay. */
  async clear(...rest: never[]): Promise<number> {
    if (rest.length) throw new TypeError("clear: it takes no filters. deleteMessages does.");
    return this.#delete({ status: "any" });
  }

  async #delete(filters: api.MailSelection): Promise<number> {
    const query = this.#selected(filters);
    return (await change<{ deleted: number }>(this.#http, "DELETE", ["messages"], { query })).deleted;
  }

  async #find<T extends api.MessageSummary>(
    caller: string,
    options: api.MailListOptions,
    include?: "content" | "preview",
  ): Promise<T[]> {
    checkOptions(caller, options, MAIL_LIST);
    const { limit, ...filters } = options;
    return findMessages<T>(this.#http, { ...this.#selected(filters), include }, limit);
  }

  #selected({ status = "received", ...filters }: api.MailSelection) {
    return { ...this.#scoped(filters), status: status === "any" ? undefined : status };
  }

  #scoped<T extends api.MailFilters>(filters: T): T & { mailbox: string } {
    return { ...filters, ...this.#scope(filters) };
  }
}
