import { defineConfig } from "@playwright/test";
import type { MailrigOptions } from "mailrig/playwright";

const { APP_URL, LAUNCH_OPTIONS = "{}", RIG_URL, RIG_KEY } = process.env;

export default defineConfig<object, MailrigOptions>({
  testMatch: "*.spec.*",
  workers: 1,
  use: {
    baseURL: APP_URL,
    launchOptions: JSON.parse(LAUNCH_OPTIONS),
    mailrigUrl: RIG_URL,
    mailrigApiKey: RIG_KEY,
  },
});
