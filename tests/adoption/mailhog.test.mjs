// Every method of npm's mailhog, which decodes the MIME itself.
import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import mailhog from "mailhog";
import nodemailer from "nodemailer";

const { url, smtpPort, login, releaseTo } = JSON.parse(process.env.UNDER_TEST);
const { hostname, port } = new URL(url);
const client = mailhog({ host: hostname, port, auth: login?.join(":") });

function deliver(subject, more = {}) {
  const auth = login ? { user: login[0], pass: login[1] } : undefined;
  const mail = { from: "app@example.com", to: "ann@example.com", subject, text: "Over SMTP", ...more };
  return nodemailer.createTransport({ host: "127.0.0.1", port: smtpPort, auth }).sendMail(mail);
}

const subjects = (page) => page.items.map((each) => each.subject);

beforeEach(async () => assert.equal((await client.deleteAll()).statusCode, 200));

test("a message is decoded whole", async () => {
  await deliver("Grüße", {
    from: "App <app@example.com>",
    cc: "carl@example.com",
    replyTo: "help@example.com",
    date: new Date("2026-03-04T05:06:07Z"),
    text: "Schön, 481516",
    html: "<p>日本語</p>",
  });

  const [mail] = (await client.messages()).items;

  assert.deepEqual(
    [mail.subject, mail.from, mail.to, mail.cc, mail.replyTo],
    ["Grüße", "App <app@example.com>", "ann@example.com", "carl@example.com", "help@example.com"],
  );
  assert.deepEqual([mail.text.trim(), mail.html.trim()], ["Schön, 481516", "<p>日本語</p>"]);
  assert.equal(mail.date.toISOString(), "2026-03-04T05:06:07.000Z");
});

test("an attachment comes with its name and type", async () => {
  await deliver("Files", { text: "See the note", attachments: [{ filename: "note.txt", content: "A note" }] });

  const [file] = (await client.messages()).items[0].attachments;

  assert.deepEqual([file.name, file.type, atob(file.Body)], ["note.txt", "text/plain; name=note.txt", "A note"]);
});

test("pages are newest first", async () => {
  for (const subject of ["One", "Two", "Three"]) await deliver(subject);

  const page = await client.messages(1, 1);

  assert.deepEqual([page.total, page.count, page.start, subjects(page)], [3, 1, 1, ["Two"]]);
});

test("searches", async () => {
  await deliver("One", { from: "shop@example.com", text: "A parcel" });
  await deliver("Two", { to: "bob@example.com" });
  await deliver("Three");

  assert.deepEqual(subjects(await client.search("ann@example.com", "to")), ["Three", "One"]);
  assert.equal((await client.latestFrom("shop@example.com")).subject, "One");
  assert.equal((await client.latestTo("bob@example.com")).subject, "Two");
  assert.equal((await client.latestContaining("parcel")).subject, "One");
  assert.equal(await client.latestTo("nobody@example.com"), 0);
});

test("deletes one", async () => {
  for (const subject of ["One", "Two"]) await deliver(subject);

  const reply = await client.deleteMessage((await client.messages()).items[0].ID);

  assert.deepEqual([reply.statusCode, subjects(await client.messages())], [200, ["One"]]);
});

test("releases one", async () => {
  await deliver("Released");
  const [{ ID }] = (await client.messages()).items;

  const reply = await client.releaseMessage(ID, { host: "127.0.0.1", port: String(smtpPort), email: releaseTo });

  assert.equal(reply.statusCode, 200);
});
