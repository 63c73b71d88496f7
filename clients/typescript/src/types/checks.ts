/** What the HTML check and the link check say of a message. */

export interface Scored {
  /** From 0 to 100, or null if there is nothing to score. */
  score: number | null;
  supported: number;
  partial: number;
  unsupported: number;
}

export interface ClientScore extends Scored {
  client: string;
  name: string;
}

export interface ClientSupport {
  client: string;
  name: string;
  version: string;
  support: "partial" | "no";
  /** Keys of the feature's `notes`. */
  notes: string[];
}

export interface FeatureWarning extends Scored {
  slug: string;
  title: string;
  description: string;
  url: string;
  category: string;
  found: number;
  /** Those that lack all or part of it. */
  clients: ClientSupport[];
  notes: Record<string, string>;
}

/** What is wrong in every client. */
export interface MailProblem {
  kind: "placeholder" | "clipped" | "no-text-part" | "missing-alt";
  message: string;
  count: number;
  examples: string[];
}

export interface HtmlCheck extends Scored {
  problems: MailProblem[];
  /** Worst first. */
  warnings: FeatureWarning[];
  clients: ClientScore[];
  /** Null for a message with no HTML. */
  htmlBytes: number | null;
  dataDate: string;
}

export interface HtmlCheckOptions {
  /** Such as `gmail`, `outlook.windows` or `*.ios`. By default, all. */
  clients?: string | readonly string[];
}

export interface CheckedLink {
  url: string;
  kind: "link" | "image" | "resource";
  outcome: "ok" | "broken" | "unknown" | "unchecked" | "skipped";
  statusCode: number | null;
  status: string | null;
  reason: string | null;
  redirects: string[];
}

export interface LinkCheck {
  /** Whether every link is `ok` or `skipped`. */
  passed: boolean;
  ok: number;
  broken: number;
  unknown: number;
  unchecked: number;
  skipped: number;
  links: CheckedLink[];
}

export interface LinkCheckOptions {
  /** A URL that holds one of these texts is not requested. */
  exclude?: string | readonly string[];
  /** Whether to follow redirects, as it does by default. */
  follow?: boolean;
  signal?: AbortSignal;
}
