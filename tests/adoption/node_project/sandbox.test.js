// What Jest's sandbox, matchers and fake timers could break.
const { readFileSync } = require("node:fs");
const { EmailTestApiClient, WaitTimeoutError } = require("mailrig");

const client = new EmailTestApiClient();
jest.setTimeout(60_000);

test("a message without a code is compared, and a failed comparison shows its diff", async () => {
  const mailbox = await client.createMailbox();
  const attachments = [{ name: "app.js", data: readFileSync("app.js") }, { path: "app.d.ts" }];
  await client.sendEmail({ to: mailbox.address, subject: "Welcome", text: "Hi", attachments });

  const message = await mailbox.wait();

  expect(message).toEqual({ ...message });
  expect(() => expect(message).toEqual({ ...message, subject: "Other" })).toThrow(/"subject": "Welcome"/);
  expect(() => expect([message]).toStrictEqual([])).toThrow(/"subject": "Welcome"/);
  expect(() => message.code).toThrow("has no code");
  const file = await client.downloadAttachment(message.content.attachments[0]);
  expect(readFileSync("app.js").equals(file)).toBe(true);
});

test("a wait ends under fake timers", async () => {
  const mailbox = await client.createMailbox();
  jest.useFakeTimers();

  await expect(mailbox.wait({ timeout: 20 })).rejects.toBeInstanceOf(WaitTimeoutError);
});
