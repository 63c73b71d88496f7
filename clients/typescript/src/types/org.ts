/** The instance, and what an org has besides mail. Times are in ISO 8601. */

export interface ClientOptions {
  /** The data folder of the `mailrig up` to use. By default MAILRIG_DATA_DIR, or the usual one. */
  dataDir?: string;
  /** Milliseconds that the server has to answer, on top of any wait. 30000 by default. */
  timeout?: number;
  /** The `timeout` of a wait that gives none. 30000 by default. A function is asked at each wait. */
  waitTimeout?: number | (() => number);
}

export interface Instance {
  /** Of the mailboxes' addresses. */
  domain: string;
  /** Where an app should send. `tlsPort` is for SMTP inside TLS. */
  smtp: { host: string; port: number; starttls: boolean; tlsPort: number | null };
  /** Each port is null unless it is switched on. */
  imap: { port: number | null; tlsPort: number | null };
  pop3: { port: number | null; tlsPort: number | null };
  /** Whether mail to any address reaches this org without a login. */
  catchesAnonymousMail: boolean;
  /** Whether the first org's mail needs no key. */
  open: boolean;
  /** Pass it as `storedAfter` to see only the mail that comes from now on. */
  sequence: number;
}

export interface PageQuery {
  limit?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string;
}

export interface NewApiKey {
  /** Shown only this once. */
  apiKey: string;
  keyId: string;
  name: string | null;
  start: string;
}

export interface ApiKey extends Omit<NewApiKey, "apiKey"> {
  enabled: boolean;
  source: string | null;
  createdAt: string;
  lastRequest: string | null;
}

export interface Callback {
  id: string;
  url: string;
  events: string[];
  enabled: boolean;
  createdAt: string;
}

export interface NewCallback extends Callback {
  /** For `verifyWebhook`. Shown only this once. */
  secret: string;
}

export interface DeliveryAttempt {
  attemptedAt: string;
  statusCode: number | null;
  response: string | null;
  error: string | null;
  durationMs: number;
  manual: boolean;
}

/** A webhook in a callback's log. */
export interface Delivery {
  id: string;
  event: string;
  emailId: string | null;
  status: "delivered" | "pending" | "failed";
  createdAt: string;
  nextAttemptAt: string | null;
  body: string;
  attempts: DeliveryAttempt[];
}

export interface UsageBucket {
  period: string;
  sent: number;
  limit: number;
  remaining: number;
}

/** A paid plan has `month`, and a trial `total`. */
export interface Usage {
  plan: string;
  day: UsageBucket;
  month?: UsageBucket;
  total?: UsageBucket;
  reputation: { month: { bounces: number; complaints: number } };
  /** The mail that the org keeps. */
  storage?: { emails: number; bytes: number };
}

export interface Suppression {
  email: string;
  type: string;
  reason: string;
  createdAt: string;
}
