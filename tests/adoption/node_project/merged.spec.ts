import { expect } from "@playwright/test";

import { resetPassword } from "./app.js";
import { test } from "./fixtures.js";

test("passes with merged fixtures", async ({ user, newMail, mailrigClient }) => {
  await resetPassword(user);
  const { emailId, code } = await newMail.wait({ to: user });
  expect((await mailrigClient.getMessage(emailId)).code).toBe(code);
});
