// Run by test_typescript.py, beside the installed package, with no URL: an `up` runs in the usual folder.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { inspect } from "node:util";

import * as mailrig from "mailrig";

const client = new mailrig.EmailTestApiClient();
const { smtp } = await client.instance();
const someone = () => `${randomUUID()}@example.com`;
const subjects = (messages) => messages.map((each) => each.subject);

function deliver(to, subject, body = "Hi", type = "plain") {
  const input = `From: app@example.com\nTo: ${to}\nSubject: ${subject}\nContent-Type: text/${type}\n\n${body}\n`;
  const envelope = ["--mail-from", "app@example.com", "--mail-rcpt", to];
  const server = ["--noproxy", "*", `smtp://${smtp.host}:${smtp.port}`];
  execFileSync("curl", ["-sS", "--crlf", ...server, ...envelope, "-T", "-"], { input });
}

test("a new mailbox is still the API's reply, and has methods", async () => {
  const box = await client.createMailbox({ label: "ts" });

  assert.deepEqual(box, { mailbox: box.id, address: `${box.id}@mailrig.test` });
  await box.setFault({ smtpCode: 451, times: 9 });
  assert.throws(() => deliver(box.address, "Refused"), /451/);
  await box.clearFault();
  await box.disable();
  await box.scheduleCleanup({ duration: "1 hour" });
  const stopped = await box.info();
  await box.cancelCleanup();
  await box.enable();
  deliver(box.addressFor("signup"), "Taken");

  assert.deepEqual([stopped.label, stopped.enabled, stopped.scheduledForCleanup], ["ts", false, true]);
  assert.equal((await box.info()).scheduledForCleanup, false);
  assert.equal((await box.wait({ subaddress: "signup" })).subject, "Taken");
});

test("a mailbox's mail is counted, listed, watched, marked and erased", async () => {
  const box = await client.createMailbox();
  await box.assertNoMail({ timeout: 0 });
  const waiting = box.waitFor(3);
  for (const subject of ["One", "Two", "Three"]) deliver(box.address, subject);

  const [three, two, one] = await waiting;

  assert.deepEqual(await box.messages(), [three, two, one]);
  assert.deepEqual(subjects(await box.summaries({ after: one })), ["Three", "Two"]);
  assert.deepEqual(subjects(await box.summaries({ limit: 1 })), ["Three"]);
  assert.deepEqual(subjects(await box.summaries({ idPrefix: two.emailId.slice(0, 30) })), ["Two"]);
  assert.equal((await box.previews({ subject: "One" }))[0].snippet, "Hi");
  assert.equal((await box.watch({ after: one }).next()).value.subject, "Two");
  await assert.rejects(box.waitFor(4, { timeout: 0 }), /Only 3 of 4 messages reached the mailbox/);
  await assert.rejects(box.assertNoMail({ subject: "Two" }), {
    name: "UnexpectedMailError",
    message: /Expected no mail matching {"subject":"Two"} at .*\nThis arrived:\n.*"Two"/,
  });
  assert.equal(await box.markAll({ subject: "T" }), 2);
  assert.equal(await box.deleteMessages({ q: "is:unread" }), 1);
  await client.sendEmail({ from: box.address, to: "delivered@mailrig.test", subject: "Sent", text: "Hi" });
  assert.deepEqual(subjects(await box.summaries()), ["Three", "Two"]);
  assert.deepEqual(subjects(await box.summaries({ status: "any" })), ["Sent", "Three", "Two"]);
  assert.equal(await box.clear(), 3);
});

test("a mistake never reaches other mail", async () => {
  const box = await client.createMailbox();
  deliver(box.address, "Kept");

  for (const [call, message] of [
    [() => box.wait({ mailbox: "*" }), /"mailbox" is not an option/],
    [() => box.wait("Kept"), /expected an object/],
    [() => box.waitFor({ subject: "Kept" }), /count must be/],
    [() => box.assertNoMail({ subject: /Kept/ }), /is a RegExp/],
    [() => box.messages({ search: "Kept" }), /Did you mean "q"/],
    [() => box.deleteMessages({}), /needs a filter/],
    [() => box.deleteMessages({ status: "any" }), /needs a filter/],
    [() => box.deleteMessages({ to: undefined }), /to is undefined/],
    [() => box.markAll({ q: undefined }), /q is undefined/],
    [() => box.clear({ subject: "Other" }), /takes no filters/],
    [() => client.mailbox(undefined), /pass nothing for the catch-all/],
    [() => client.mailbox("Bob <bob@example.com>"), /not a bare address/],
    [() => client.mailbox("a+0123456789abcdef@mailrig.test"), /not found/],
    [() => client.getMailbox(box), /Expected an id/],
  ]) {
    await assert.rejects(call(), message);
  }
  assert.deepEqual(subjects(await box.messages({ q: "is:unread" })), ["Kept"]);
});

test("a fixed address has its own mail, and no switches", async () => {
  const [bob, eve] = [await client.mailbox(someone()), await client.mailbox("0123456789abcdef@example.com")];
  deliver(bob.address, "For Bob");
  deliver(eve.address, "For Eve");

  assert.equal((await bob.wait()).subject, "For Bob");
  assert.equal(await bob.clear(), 1);

  const catchAll = await client.mailbox();
  assert.equal((await eve.wait()).mailbox, catchAll.id);
  for (const name of [
    "info",
    "setFault",
    "clearFault",
    "enable",
    "disable",
    "scheduleCleanup",
    "cancelCleanup",
  ]) {
    await assert.rejects(bob[name](), /is an address, not a mailbox/);
  }
  assert.throws(() => bob.addressFor("a"), mailrig.ConfigurationError);
  assert.equal((await catchAll.info()).enabled, true);
});

test("one address of a mailbox keeps its switches, and reads its own mail unless told otherwise", async () => {
  const box = await client.createMailbox();
  const signup = await client.mailbox(box.addressFor("signup"));
  deliver(signup.address, "Signup");
  deliver(box.addressFor("reset"), "Reset");

  assert.equal((await signup.info()).mailbox, box.id);
  assert.equal((await signup.wait()).subject, "Signup");
  assert.equal((await signup.wait({ subaddress: "reset" })).subject, "Reset");
  assert.equal((await signup.wait({ to: box.addressFor("reset") })).subject, "Reset");
  assert.equal(await signup.clear(), 1);
  assert.deepEqual(subjects(await (await client.mailbox(box.address)).messages()), ["Reset"]);
});

test("new mail leaves out what was there", async () => {
  const to = someone();
  deliver(to, "Old");
  const mail = await client.newMail();

  await assert.rejects(mail.wait({ to, timeout: 0 }), {
    message: /'Old' matches, but came too early/,
    arrived: [],
  });
  deliver(to, "New");

  assert.deepEqual(subjects(await mail.messages({ storedAfter: 0 })), ["New"]);
  assert.equal((await mail.watch().next()).value.subject, "New");
  assert.equal(await mail.clear(), 1);
  assert.deepEqual(subjects(await client.allMail().messages({ to })), ["Old"]);
});

test("a timeout explains itself", async () => {
  const bob = await client.mailbox(someone());
  deliver(bob.address, "verify now");
  deliver(someone(), "Astray");

  const error = await bob.wait({ subject: "Verify", timeout: 10 }).catch((each) => each);

  assert.ok(error instanceof mailrig.WaitTimeoutError);
  assert.ok(
    error.message.startsWith(`No mail matching {"subject":"Verify"} reached ${bob.address} within 10 ms.`),
  );
  assert.match(error.message, /'verify now' differs only in case[^]*other addresses:\n.*'Astray'/);
  assert.ok(error.message.endsWith(`SMTP host ${smtp.host}, port ${smtp.port}.`));
  assert.deepEqual(subjects(error.arrived), ["verify now"]);
});

test("a message gives its code and its links, or shows what it has", async () => {
  const box = await client.createMailbox();
  const links =
    '<a href="https://a.test/verify?t=8f3a9c1d2e4b">Verify  now</a> <a href="https://a.test/faq">Help</a>';
  deliver(box.address, "Code", `<p>Your code is 481516</p>${links}`, "html");
  deliver(box.address, "Plain", "Welcome,\n\x1b[2Jfriend");

  const [plain, coded] = await box.messages();

  assert.equal(coded.code, "481516");
  assert.deepEqual(
    [coded.link(), coded.link("VERIFY now"), coded.link("help"), coded.link("/faq")],
    [...Array(2).fill("https://a.test/verify?t=8f3a9c1d2e4b"), ...Array(2).fill("https://a.test/faq")],
  );
  assert.throws(
    () => coded.link("Reset"),
    /has no link "Reset".\nIts links:[^]*"Help" -> "https:\/\/a.test\/faq"/,
  );
  assert.throws(() => plain.link(), mailrig.LinkNotFoundError);

  for (const copy of [{ ...plain }, JSON.parse(JSON.stringify(plain)), structuredClone(plain)]) {
    assert.deepEqual(plain, copy);
  }
  assert.doesNotMatch(inspect(plain, { showHidden: true, getters: true }), /threw/);
  assert.throws(() => plain.code, {
    name: "CodeNotFoundError",
    message: /"Plain" from "app@example.com" .* has no code. It says:\n {2}Welcome,\n {3}\[2Jfriend$/,
  });
  plain.code = "mine";
  assert.equal({ ...plain }.code, "mine");
});

test("a local instance's key goes to no other URL, and not to one that has ended", async () => {
  const { ENDED_DATA_DIR: dataDir } = process.env;

  assert.equal(new mailrig.EmailTestApiClient(client.url.replace("127.0.0.1", "localhost")).url, client.url);
  const elsewhere = new mailrig.EmailTestApiClient(client.url, undefined, { dataDir });
  await assert.rejects(elsewhere.createMailbox(), /There is no API key/);
  assert.throws(() => new mailrig.EmailTestApiClient(undefined, undefined, { dataDir }), {
    name: "ConfigurationError",
    message: /No mailrig is running in .*start `mailrig up`/,
  });
  assert.throws(() => new mailrig.EmailTestApiClient({ dataDir }), /a URL, an API key, and then/);
});
