/** Checks that a webhook is from mailrig. */

import { WebhookVerificationError } from "./errors.js";
import { checkOptions, named } from "./options.js";
import type { Status } from "./types/index.js";

export interface WebhookEvent {
  /** The same on every repeat of a webhook. */
  id: string;
  event: string;
  occurredAt: string;
  /** An org's own events have only `organizationId`. */
  data: { organizationId: string; emailId?: string; mailbox?: string; status?: Status };
}

/** Those of `fetch`, or of Node's `http` with names in any case. */
export type WebhookHeaders =
  { get(name: string): string | null } | Record<string, string | string[] | undefined>;

/**
 * The event in `body`, if that was signed with `secret` within `toleranceMs` of now.
 * `body` must be the request's own bytes, not JSON that was parsed and written again.
 */
export async function verifyWebhook(
  secret: string,
  headers: WebhookHeaders,
  body: string | Uint8Array | ArrayBuffer,
  options: { toleranceMs?: number } = {},
): Promise<WebhookEvent> {
  checkOptions("verifyWebhook", options, named("toleranceMs"));
  const { toleranceMs = 300_000 } = options;
  if (!secret) throw new WebhookVerificationError("The callback's secret is empty.");
  const timestamp = header(headers, "x-webhook-timestamp");
  const pairs = /^sha256=([0-9a-f]{64})$/.exec(header(headers, "x-webhook-signature"))?.[1]?.match(/../g);
  if (!pairs || !/^[0-9]{1,16}$/.test(timestamp)) {
    throw new WebhookVerificationError("X-Webhook-Signature or X-Webhook-Timestamp is missing or malformed.");
  }
  const raw = new Blob([body as BlobPart]);
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", new TextEncoder().encode(secret), algorithm, false, [
    "verify",
  ]);
  const signature = Uint8Array.from(pairs, (pair) => parseInt(pair, 16));
  if (
    !(await crypto.subtle.verify("HMAC", key, signature, await new Blob([timestamp, ".", raw]).arrayBuffer()))
  ) {
    throw new WebhookVerificationError("The signature does not fit this secret and body.");
  }
  if (!(Math.abs(Date.now() - Number(timestamp)) <= toleranceMs)) {
    throw new WebhookVerificationError(`The webhook was not signed within ${toleranceMs} ms of now.`);
  }
  try {
    return JSON.parse(await raw.text()) as WebhookEvent;
  } catch (cause) {
    throw new WebhookVerificationError("The body is signed, but is not an event.", { cause });
  }
}

function header(headers: WebhookHeaders, name: string): string {
  if (typeof headers.get === "function") return headers.get(name) ?? "";
  const given = Object.entries(headers as Record<string, string | string[] | undefined>);
  return String(given.find(([each]) => each.toLowerCase() === name)?.[1] ?? "");
}
