// Every method of npm's mailpit-api. Version 1 has the WebSocket, which version 2 leaves to another package.
import assert from "node:assert/strict";
import { beforeEach, describe, test } from "node:test";

import { MailpitClient } from "mailpit-api";
import { MailpitClient as MailpitClient1 } from "mailpit-api-1";
import nodemailer from "nodemailer";

const { url, smtpPort, login, site, releaseTo } = JSON.parse(process.env.UNDER_TEST);
const auth = login ? { username: login[0], password: login[1] } : undefined;
const GIF = "R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7";
const PATIENT = { timeout: 60_000, interval: 20 };
const HTML = `<p style="display:flex">Hi <a href="${site}/200">a</a> <a href="${site}/404">b</a></p>`;

function deliver(subject) {
  const credentials = login ? { user: login[0], pass: login[1] } : undefined;
  const transport = nodemailer.createTransport({ host: "127.0.0.1", port: smtpPort, auth: credentials });
  return transport.sendMail({ from: "app@example.com", to: "ann@example.com", subject, text: "Over SMTP" });
}

async function bytesOf(file) {
  return file instanceof Blob ? Buffer.from(await file.arrayBuffer()) : Buffer.from(file.data);
}

for (const [version, client] of [
  [2, new MailpitClient(url, { auth })],
  [1, new MailpitClient1(url, auth, { proxy: false })],
]) {
  describe(`mailpit-api ${version}`, () => {
    const send = async (Subject = "Hello") => {
      const { ID } = await client.sendMessage({
        From: { Email: "app@example.com", Name: "App" },
        To: [{ Email: "ann@example.com" }],
        Bcc: ["dan@example.com"],
        Subject,
        Text: "One\nTwo",
        HTML,
        Tags: ["first"],
        Headers: { "X-Test": "1" },
        Attachments: [{ Content: GIF, Filename: "dot.gif" }],
      });
      return ID;
    };

    beforeEach(async () => assert.equal(await client.deleteMessages(), "ok"));

    test("reads a message in every form", async () => {
      const id = await send();

      const message = await client.getMessageSummary();
      const part = message.Attachments[0].PartID;

      assert.deepEqual([message.ID, message.Text, message.HTML], [id, "One\nTwo", HTML]);
      assert.deepEqual(message.Bcc, [{ Name: "", Address: "dan@example.com" }]);
      assert.deepEqual((await client.getMessageHeaders(id))["X-Test"], ["1"]);
      assert.match(await client.getMessageSource(id), /^Subject: Hello\r$/m);
      assert.equal((await bytesOf(await client.getMessageAttachment(id, part))).toString("base64"), GIF);
      assert.ok((await bytesOf(await client.getAttachmentThumbnail(id, part))).length);
      assert.equal(await client.renderMessageHTML(id), HTML);
      assert.match(await client.renderMessageHTML(id, 1), /target="_blank"/);
      assert.equal(await client.renderMessageText(), "One\nTwo");
      await assert.rejects(client.getMessageSummary("nosuchid"), /404/);
    });

    test("lists, marks, searches and deletes", async () => {
      const [one] = [await send("One"), await send("Second"), await send("Third")];

      assert.equal(await client.setReadStatus({ IDs: [one], Read: true }), "ok");
      const page = await client.listMessages(1, 1);
      assert.deepEqual([page.total, page.unread, page.messages.map((each) => each.Subject)], [3, 2, ["Second"]]);
      assert.equal((await client.searchMessages({ query: "is:unread", tz: "Asia/Tokyo" })).messages_count, 2);
      assert.equal(await client.deleteMessagesBySearch({ query: "subject:third" }), "ok");
      assert.equal(await client.deleteMessages({ IDs: [one] }), "ok");
      const info = await client.getInfo();
      assert.deepEqual([info.Messages, info.Unread, info.Tags], [1, 1, { first: 1 }]);
      assert.equal((await client.getConfiguration()).ChaosEnabled, true);
    });

    test("waits", async () => {
      const one = client.waitForMessage({ query: "subject:awaited" }, PATIENT);
      const both = client.waitForMessages({ count: 2, exact: true }, PATIENT);

      await deliver("Other");
      await deliver("Awaited");

      assert.equal((await one).Text.trim(), "Over SMTP");
      assert.equal((await both).messages.length, 2);
      await assert.rejects(client.waitForMessage({ query: "never" }, { timeout: 50, interval: 10 }), /Timeout/);
    });

    test("tags", async () => {
      assert.equal(await client.setTags({ IDs: [await send()], Tags: ["b c", "a"] }), "ok");
      assert.equal(await client.renameTag("b c", "d"), "ok");
      assert.equal(await client.deleteTag("a"), "ok");

      assert.deepEqual(await client.getTags(), ["d"]);
    });

    test("chaos", async () => {
      try {
        await client.setChaosTriggers({ Recipient: { ErrorCode: 550, Probability: 100 } });

        assert.equal((await client.getChaosTriggers()).Recipient.Probability, 100);
        await assert.rejects(deliver("Refused"), { responseCode: 550 });
      } finally {
        await client.setChaosTriggers();
      }
      await deliver("Taken");
    });

    test("checks and releases", async () => {
      const id = await send();

      const { Warnings, Total } = await client.htmlCheck(id);
      const { Errors, Links } = await client.linkCheck(id, true);

      assert.ok(Warnings.some((each) => each.Slug === "css-display-flex") && Total.Supported < 100);
      assert.deepEqual([Errors, Links.map((each) => each.StatusCode).sort()], [1, [200, 404]]);
      assert.equal((await client.spamAssassinCheck(id)).Error, "");
      assert.equal(await client.releaseMessage(id, { To: [releaseTo] }), "ok");
    });

    if (version === 1) {
      test("follows the WebSocket", async (context) => {
        context.after(() => client.disconnect());
        const all = [];
        client.onEvent("*", (event) => all.push(event.Type));
        await new Promise((resolve) => client.webSocket.addEventListener("open", resolve));
        const after = async (kind, action) => (await Promise.all([client.waitForEvent(kind, 60_000), action()]))[0];

        const { Data } = await after("new", () => deliver("Live"));
        const read = await after("update", () => client.getMessageSummary(Data.ID));
        const deleted = await after("delete", () => client.deleteMessages({ IDs: [Data.ID] }));
        const counted = await after("stats", () => after("truncate", () => client.deleteMessages()));

        assert.equal(Data.Subject, "Live");
        assert.deepEqual([read.Data, deleted.Data], [{ ID: Data.ID, Read: true }, { ID: Data.ID }]);
        assert.equal(typeof counted.Data.Total, "number");
        assert.deepEqual(all.filter((kind) => kind !== "stats"), ["new", "update", "delete", "truncate"]);
      });
    }
  });
}
