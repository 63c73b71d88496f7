import { type Http, lacksRoute } from "../http.js";
import { tooOld } from "../listing.js";
import { checkOptions, named } from "../options.js";
import type * as api from "../types/index.js";

/** The instance, and what an org has besides mail. */
export abstract class OrgCalls {
  constructor(protected readonly _http: Http) {}

  /** The mail domain, and the SMTP host and port that an app should use. */
  async instance(): Promise<api.Instance> {
    try {
      return await this._http.call<api.Instance>("GET", ["instance"]);
    } catch (error) {
      throw lacksRoute(error) ? tooOld("describe itself, or to tell new mail from old") : error;
    }
  }

  /** Mints a key for the same org. */
  async createApiKey(options: { name?: string } = {}): Promise<api.NewApiKey> {
    checkOptions("createApiKey", options, named("name"));
    return this._http.call("POST", ["keys"], { body: options });
  }

  /** The org's keys, oldest first, revoked ones too. */
  listApiKeys(): Promise<{ keys: api.ApiKey[] }> {
    return this._http.call("GET", ["keys"]);
  }

  /** Stops a key at once. */
  revokeApiKey(keyId: string): Promise<{ keyId: string; revoked: true }> {
    return this._http.call("DELETE", ["keys", keyId]);
  }

  /** From now on, posts these events to `url`. Without `events`, all of them. */
  async createCallback(callback: { url: string; events?: string[] }): Promise<api.NewCallback> {
    checkOptions("createCallback", callback, named("url", "events"));
    return this._http.call("POST", ["callbacks"], { body: callback });
  }

  /** The org's callbacks, oldest first. */
  listCallbacks(): Promise<{ callbacks: api.Callback[] }> {
    return this._http.call("GET", ["callbacks"]);
  }

  /** Stops a callback, and its pending retries. */
  deleteCallback(callbackId: string): Promise<{ id: string; deleted: true }> {
    return this._http.call("DELETE", ["callbacks", callbackId]);
  }

  /** One page of the webhooks that were tried on a callback, newest first. */
  async listDeliveries(
    callbackId: string,
    query: api.PageQuery = {},
  ): Promise<{ deliveries: api.Delivery[]; nextCursor?: string }> {
    checkOptions("listDeliveries", query, named("limit", "cursor"));
    return this._http.call("GET", ["callbacks", callbackId, "deliveries"], { query: { ...query } });
  }

  /** Posts a webhook once more, under the same id. */
  retryDelivery(callbackId: string, deliveryId: string): Promise<api.Success & { id: string }> {
    return this._http.call("POST", ["callbacks", callbackId, "deliveries", deliveryId, "retry"]);
  }

  /** Outside recipients against the plan's quota, the month's reputation, and the space in use. */
  getUsage(): Promise<api.Usage> {
    return this._http.call("GET", ["usage"], { query: { include: "storage" } });
  }

  /** One page of the addresses that the org may not send to, newest first. */
  async listSuppressions(
    query: api.PageQuery & { type?: string } = {},
  ): Promise<{ suppressions: api.Suppression[]; nextCursor?: string }> {
    checkOptions("listSuppressions", query, named("type", "limit", "cursor"));
    return this._http.call("GET", ["suppressions"], { query: { ...query } });
  }

  /** Lets the org send to an address again. */
  deleteSuppression(email: string): Promise<{ email: string; deleted: true }> {
    return this._http.call("DELETE", ["suppressions", email]);
  }
}
