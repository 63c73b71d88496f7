/** The client. Each file of this folder adds the calls of one job to those of the one before. */

import { ApiError, ConfigurationError } from "../errors.js";
import { Http } from "../http.js";
import { listPage } from "../listing.js";
import { Mail } from "../mail.js";
import { idIn, Mailbox, withMailbox } from "../mailbox.js";
import { checkOptions, CLIENT, named } from "../options.js";
import type * as api from "../types/index.js";
import { SendingCalls } from "./sending.js";

export class EmailTestApiClient extends SendingCalls {
  /** By default MAILRIG_URL and MAILRIG_API_KEY, or else the `mailrig up` that runs on this machine. */
  constructor(baseUrl?: string, apiKey?: string, options: api.ClientOptions = {}) {
    if (baseUrl && typeof baseUrl === "object") {
      throw new TypeError("EmailTestApiClient: the arguments are a URL, an API key, and then the options.");
    }
    checkOptions("EmailTestApiClient", options, CLIENT);
    super(new Http(baseUrl, apiKey, options));
    // Not a getter, which would stop a subclass from setting a `url` of its own.
    this.url = this._http.url;
  }

  /** Of the instance that it talks to. */
  readonly url: string;

  /** A new mailbox, which takes mail at once. */
  async createMailbox(options: { label?: string } = {}): Promise<api.CreatedMailbox & Mailbox> {
    checkOptions("createMailbox", options, named("label"));
    const made = await this._http.call<api.CreatedMailbox>("POST", ["mailboxes"], { body: options });
    return withMailbox(made, new Mailbox(this._http, this, made.mailbox, domainOf(made.address)));
  }

  /** The mailbox with this id, or the mail to this address. Without either, the org's catch-all. */
  async mailbox(...given: [idOrAddress: string] | []): Promise<Mailbox> {
    // An `undefined` is most likely a variable that was never set, and the catch-all has everybody's mail.
    const name: unknown = given.length ? given[0] : "catch-all";
    if (typeof name !== "string" || !name.trim()) {
      throw new ConfigurationError("Name a mailbox by its id or address, or pass nothing for the catch-all.");
    }
    if (name.includes("@")) return this.#addressed(name.trim());
    const { mailbox, domain } = await this.getMailbox(name.trim().toLowerCase());
    return new Mailbox(this._http, this, mailbox, domain);
  }

  /** The mail of all the org's mailboxes, to list, wait for and watch like one mailbox's. */
  allMail(): Mail {
    return new Mail(this._http, () => ({ mailbox: "*" }));
  }

  /** Like `allMail`, but only what is stored from now on. No clocks are compared. */
  async newMail(): Promise<Mail> {
    const { sequence } = await this.instance();
    return new Mail(this._http, ({ storedAfter = 0 }) => ({
      mailbox: "*",
      storedAfter: Math.max(sequence, storedAfter),
    }));
  }

  async #addressed(address: string): Promise<Mailbox> {
    const [id, domain] = [idIn(address), domainOf(address)];
    // On another domain, 16 letters and digits only look like a mailbox's id.
    if (id && (await this.#isOurs(domain))) {
      const info = await this.getMailbox(id);
      const isWhole = address.toLowerCase().startsWith(`${id}@`);
      return new Mailbox(this._http, this, id, info.domain, isWhole ? undefined : address);
    }
    // So that a malformed address or a wrong key is an error here, as it is with an id.
    await listPage(this._http, { mailbox: address, limit: 1 });
    return new Mailbox(this._http, this, address, domain, address);
  }

  async #isOurs(domain: string): Promise<boolean> {
    try {
      const ours = (await this._http.call<api.Instance>("GET", ["instance"])).domain;
      return [ours, `inbox.${ours}`].includes(domain.toLowerCase().replace(/\.$/, ""));
    } catch (error) {
      // An older server knows no fixed addresses.
      if (error instanceof ApiError && error.status === 404) return true;
      throw error;
    }
  }
}

function domainOf(address = ""): string {
  return address.slice(address.lastIndexOf("@") + 1);
}
