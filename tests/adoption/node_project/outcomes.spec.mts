// An ES module, while the manual's test is CommonJS. test_node_project.py reads the report.
import { expect, test as withMail } from "mailrig/playwright";

import { resetPassword, signUp } from "./app.js";

const test = withMail.extend<{ signedUp: string }>({
  signedUp: async ({ mailbox }, use) => {
    await signUp(mailbox.address);
    await use(mailbox.address);
  },
});

test("fails with mail", async ({ newMail, mailbox, signedUp }) => {
  await resetPassword("carol@example.com");
  expect((await newMail.wait({ to: "carol@example.com" })).subject).toContain("Reset");
  expect((await mailbox.wait({ to: signedUp })).subject).toBe("Something else");
});

test("waits in vain", async ({ mailbox }) => {
  test.setTimeout(6000);
  await mailbox.wait();
});

/** Only compiled. */
export async function mistakes(mailbox: import("mailrig").Mailbox): Promise<void> {
  // @ts-expect-error A filter's name is checked.
  await mailbox.wait({ subjet: "Verify" });
  // @ts-expect-error A code is a string.
  (await mailbox.wait()).code.toFixed();
}
