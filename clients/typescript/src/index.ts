export { EmailTestApiClient } from "./client.js";
export * from "./errors.js";
export type * from "./types.js";
export { verifyWebhook } from "./webhooks.js";
export type { WebhookEvent, WebhookHeaders } from "./webhooks.js";
