/** `mailrig/playwright`: Playwright's `test`, with fixtures for mail. */

import { test as base, type TestInfo } from "@playwright/test";

import { EmailTestApiClient } from "../client/index.js";
import { now } from "../clock.js";
import type { Mail } from "../mail.js";
import type { Mailbox } from "../mailbox.js";
import { attachIfFailed } from "./report.js";

export { expect } from "@playwright/test";

export interface MailrigFixtures {
  /** A fresh mailbox, labelled with the test's name. Its cleanup is scheduled after the test. */
  mailbox: Mailbox;
  /** The mail that comes during this test, to any address: `newMail.wait({ to: "bob@example.com" })`. */
  newMail: Mail;
}

export interface MailrigOptions {
  /** By default MAILRIG_URL, or else that of the `mailrig up` on this machine. */
  mailrigUrl: string | undefined;
  /** By default MAILRIG_API_KEY, or else that of the `mailrig up` on this machine. */
  mailrigApiKey: string | undefined;
}

export interface MailrigWorkerFixtures extends MailrigOptions {
  mailrigClient: EmailTestApiClient;
}

const LONGEST_WAIT_MS = 30_000;
const TO_EXPLAIN_MS = 2000;

// A worker runs one test at a time.
let running: { info: TestInfo; began: number } | undefined;

/** A wait ends before its test's time does, so that the failure says why no mail came. */
function waitTimeout(): number {
  if (!running?.info.timeout) return LONGEST_WAIT_MS;
  const left = running.info.timeout - (now() - running.began);
  // Past its time, only hooks still run, and they have a time of their own.
  if (left <= 0) return LONGEST_WAIT_MS;
  return Math.round(Math.min(Math.max(left - TO_EXPLAIN_MS, left / 2), LONGEST_WAIT_MS));
}

const timed = base.extend<{ _mailrigClock: undefined }>({
  _mailrigClock: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use, info) => {
      running = { info, began: now() };
      await use(undefined);
      running = undefined;
    },
    { auto: true, box: true },
  ],
}) as typeof base;

export const test = timed.extend<MailrigFixtures, MailrigWorkerFixtures>({
  mailrigUrl: [undefined, { option: true, scope: "worker" }],
  mailrigApiKey: [undefined, { option: true, scope: "worker" }],

  mailrigClient: [
    ({ mailrigUrl, mailrigApiKey }, use) =>
      use(new EmailTestApiClient(mailrigUrl, mailrigApiKey, { waitTimeout })),
    { scope: "worker" },
  ],

  mailbox: async ({ mailrigClient }, use, info) => {
    const label = Array.from(info.titlePath.join(" > ").replace(/\p{C}/gu, " ")).slice(-200).join("");
    const mailbox = await mailrigClient.createMailbox({ label });
    await use(mailbox);
    await attachIfFailed(info, mailrigClient, mailbox, mailbox.address);
    await mailbox.scheduleCleanup().catch((error: unknown) => {
      console.warn(`mailrig: the cleanup of ${mailbox.id} is not scheduled: ${String(error)}`);
    });
  },

  newMail: async ({ mailrigClient }, use, info) => {
    const mail = await mailrigClient.newMail();
    await use(mail);
    await attachIfFailed(info, mailrigClient, mail, "any address");
  },
});
