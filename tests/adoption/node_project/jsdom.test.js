const { EmailTestApiClient } = require("mailrig");

test("without fetch, the error says what to do", async () => {
  await expect(new EmailTestApiClient().instance()).rejects.toThrow("jest-environment node");
});
