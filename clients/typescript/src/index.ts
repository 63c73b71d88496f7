export { EmailTestApiClient } from "./client/index.js";
export * from "./errors.js";
export type { Mail } from "./mail.js";
export type { Mailbox } from "./mailbox.js";
export type * from "./types/index.js";
export { verifyWebhook } from "./webhooks.js";
export type { WebhookEvent, WebhookHeaders } from "./webhooks.js";
