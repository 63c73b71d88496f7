/** A mailbox: its addresses and its switches. */

import type { MailboxCalls } from "./client/mailboxes.js";
import { ConfigurationError } from "./errors.js";
import type { Http } from "./http.js";
import { Mail } from "./mail.js";
import type * as api from "./types/index.js";

const ADDRESSES = [/^.*\+([a-z0-9]{16})"?@/, /^([a-z0-9]{16})(?:\..*)?@/];

/** The mailbox id that an address seems to hold. */
export function idIn(address: string): string | undefined {
  return ADDRESSES.map((form) => form.exec(address.toLowerCase())?.[1]).find(Boolean);
}

/** Comes from `client.createMailbox()` or `client.mailbox()`. */
export class Mailbox extends Mail {
  /** For a fixed address, which has no mailbox of its own, that address. */
  readonly id: string;
  /** An address whose mail this reads. */
  readonly address: string;
  readonly domain: string;
  readonly #client: MailboxCalls;

  /** With `only`, it reads just that address's mail, unless a call names another recipient. */
  constructor(http: Http, client: MailboxCalls, id: string, domain: string, only?: string) {
    super(http, ({ to, subaddress }) => ({ mailbox: to || subaddress ? id : (only ?? id) }));
    this.id = id;
    this.address = only ?? `${id}@${domain}`;
    this.domain = domain;
    this.#client = client;
  }

  /** One more address that reaches this mailbox. `wait({ subaddress })` tells them apart. */
  addressFor(subaddress: string): string {
    const id = this.#ownId("subaddresses");
    return subaddress ? `${subaddress}+${id}@${this.domain}` : `${id}@${this.domain}`;
  }

  /** Its label and present state. */
  async info(): Promise<api.MailboxInfo> {
    return this.#client.getMailbox(this.#ownId());
  }

  /** Its next `times` SMTP recipients get `smtpCode`, or are accepted, after `delayMs`. */
  async setFault(fault: api.Fault): Promise<void> {
    await this.#client.setMailboxFault(this.#ownId(), fault);
  }

  /** Takes mail as usual again. */
  async clearFault(): Promise<void> {
    await this.#client.clearMailboxFault(this.#ownId());
  }

  /** Takes mail again. */
  async enable(): Promise<void> {
    await this.#client.enableMailbox(this.#ownId());
  }

  /** Refuses new mail, and keeps what is there. */
  async disable(): Promise<void> {
    await this.#client.disableMailbox(this.#ownId());
  }

  /** Erases it and its mail after `duration`, such as "1 hour", or after the server's grace period. */
  async scheduleCleanup(options: { duration?: string } = {}): Promise<void> {
    await this.#client.scheduleMailboxCleanup(this.#ownId(), options);
  }

  /** Keeps it after all. */
  async cancelCleanup(): Promise<void> {
    await this.#client.cancelMailboxCleanup(this.#ownId());
  }

  #ownId(feature = "state or switches"): string {
    if (this.id !== this.address) return this.id;
    throw new ConfigurationError(
      `${this.id} is an address, not a mailbox, so it has no ${feature} of its own. ` +
        "Use client.createMailbox(), or client.mailbox() for the whole catch-all.",
    );
  }
}

/** Lends the API's reply what the mailbox has. It is hidden, so the reply still compares as plain JSON. */
export function withMailbox<T extends object>(reply: T, mailbox: Mailbox): T & Mailbox {
  for (const source of [mailbox, Mailbox.prototype, Mail.prototype]) {
    for (const name of Object.getOwnPropertyNames(source).filter((each) => !(each in reply))) {
      const member: unknown = Reflect.get(mailbox, name);
      const value: unknown = typeof member === "function" ? member.bind(mailbox) : member;
      Object.defineProperty(reply, name, { value, writable: true, configurable: true });
    }
  }
  return reply as T & Mailbox;
}
