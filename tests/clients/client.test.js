// Run by test_typescript.py, beside the installed package.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { inspect } from "node:util";

import * as mailrig from "mailrig";

const { MAILRIG_URL: url, MAILRIG_API_KEY: key, TIED_MAILBOX: tied } = process.env;
const client = new mailrig.EmailTestApiClient(url, key);

async function serve(t, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

async function until(attempt) {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await pause(20)) {
    const found = await attempt();
    if (found) return found;
  }
  assert.fail(`This never held: ${attempt}`);
}

test("a mail's HTML and links are checked", async () => {
  const { address } = await client.createMailbox();
  const html = `<a href="${url}/a" style="border-radius: 0">Hi {{name}}</a><a href="${url}/b">b</a>`;
  const { emailId } = await client.sendEmail({ to: address, subject: "Hi", text: "Hi", html });

  const report = await client.checkHtml(emailId, { clients: ["outlook.windows", "apple-mail.ios"] });
  const { passed, links } = await client.checkLinks(emailId, { exclude: `${url}/b`, follow: false });

  assert.deepEqual([report.score, report.warnings[0].slug], [50, "css-border-radius"]);
  assert.deepEqual(report.problems[0].examples, ["{{name}}"]);
  assert.equal((await client.checkHtml(emailId)).clients.length, 48);
  assert.deepEqual([passed, ...links.map((each) => each.outcome)], [false, "unchecked", "skipped"]);
  await assert.rejects(client.checkLinks(emailId, { excludes: "/b" }), /Did you mean "exclude"/);
});

test("mail to a mailbox is waited for, listed and read", async () => {
  const { mailbox, address } = await client.createMailbox();
  const [to, subject] = [`test+${address}`, "Scam? [100% Off]"];
  const waiting = client.waitForMessage({ mailbox, to, timeout: 1_000_000 });

  const { emailId } = await client.sendEmail({
    to,
    subject,
    html: '<a href="https://a.test/?a&amp;b">Go</a>',
  });

  assert.equal((await waiting).emailId, emailId);
  const filters = { mailbox, status: "received", to, subject, receivedAfter: "2024-01-01T00:00:00.000Z" };
  const listed = await client.waitForEmailInMessages(emailId, { maxRetries: 20, retryDelay: 2000, filters });
  assert.deepEqual((await client.listMessages(filters)).messages, [listed]);
  assert.deepEqual(await client.waitForEmailInMessages(emailId), listed);
  assert.deepEqual((await client.getEmailContent(emailId)).links, ["https://a.test/?a&b"]);
  assert.equal((await client.getEmailEvents(emailId)).events.at(-1).event, "email.received");
  await client.replyToEmail(emailId, { to: address, text: "Yes" });
  assert.equal((await client.waitForMessage({ mailbox, after: listed })).subject, `Re: ${subject}`);
});

test("a send is followed until it is sent, or has failed", async () => {
  const sent = await client.sendEmail({
    from: "newsletter",
    to: "ts@example.com",
    subject: "Hi",
    text: "Hi",
  });
  const bounced = await client.sendEmail({ to: "bounced@mailrig.test", subject: "Hi", text: "Hi" });

  assert.equal(
    (await client.waitForEmailStatus(sent.emailId, "sent")).from,
    `newsletter+${sent.mailbox}@mailrig.test`,
  );
  await assert.rejects(client.waitForEmailStatus(bounced.emailId, "sent"), mailrig.EmailFailedError);
  const briefly = { maxRetries: 2, retryDelay: 1 };
  await assert.rejects(client.waitForEmailStatus(sent.emailId, "received", briefly), /is sent/);
});

test("attachments and saved mail are uploaded", async () => {
  const { mailbox, address: to } = await client.createMailbox();
  const staged = await client.uploadAttachment(
    mailbox,
    new Blob(["large"], { type: "text/plain" }),
    "large.txt",
  );
  const attachments = [
    { name: "small.txt", content: btoa("small"), contentType: "text/plain" },
    { name: staged.filename, attachmentId: staged.attachmentId },
  ];
  const eml = "From: a@example.com\r\nTo: b@example.com\r\nSubject: Saved\r\n\r\nHi\r\n";

  await client.sendEmail({ to, subject: "Files", text: "Hi", attachments });
  const { emailId } = await client.sendRawEmail(eml, { from: `sender+${to}`, to });

  const { content } = await client.waitForMessage({ mailbox, subject: "Files" });
  assert.deepEqual(
    content.attachments.map((each) => each.filename),
    ["small.txt", "large.txt"],
  );
  await client.waitForEmailStatus(emailId, "received");
  assert.equal(await (await fetch((await client.getEmailRawUrl(emailId)).url)).text(), eml);
});

test("a mailbox is switched, scheduled and given faults", async () => {
  const { mailbox } = await client.createMailbox({ label: "ts" });

  assert.deepEqual(await client.deleteMailbox(mailbox), { success: true });
  assert.equal((await client.scheduleMailboxCleanup(mailbox)).duration, "30 minutes");
  assert.equal((await client.scheduleMailboxCleanup(mailbox, { duration: "1 hour" })).duration, "1 hour");
  assert.match((await client.enableMailbox(mailbox)).warning, /scheduled/);
  assert.equal((await client.setMailboxFault(mailbox, { smtpCode: 451 })).times, 1);
  await client.clearMailboxFault(mailbox);
  await client.cancelMailboxCleanup(mailbox);
  await client.disableMailbox(mailbox);

  const { label, enabled, scheduledForCleanup } = await client.getMailbox(mailbox);
  assert.deepEqual([label, enabled, scheduledForCleanup], ["ts", false, false]);
});

test("after means later even within a millisecond, and a timeout lists what arrived", async () => {
  const [second, first] = (await client.listMessages({ mailbox: tied })).messages;

  assert.equal((await client.waitForMessage({ mailbox: tied, after: first })).subject, "Second");
  await assert.rejects(client.waitForMessage({ mailbox: tied, after: second, timeout: 20 }), {
    name: "WaitTimeoutError",
    message: /'Second' from 'app@example.com'.*\n.*'First'/,
    arrived: [second, first],
  });
});

test("a wait sits out an outage, and can be aborted", async (t) => {
  const troubles = [(reply) => reply.destroy(), (reply) => reply.writeHead(503).end()];
  const front = await serve(t, async (request, reply) => {
    if (troubles.length) return troubles.shift()(reply);
    reply.end(await (await fetch(url + request.url, { headers: { "X-API-Key": key } })).text());
  });
  const signal = AbortSignal.timeout(10);

  await assert.rejects(client.waitForMessage({ mailbox: tied, subject: "Never", signal }), {
    name: "TimeoutError",
  });
  assert.equal(
    (await new mailrig.EmailTestApiClient(front, key).waitForMessage({ mailbox: tied })).subject,
    "Second",
  );
});

test("a send has a reply-to and an inline image, and is read back as it was written", async () => {
  const { mailbox, address: to } = await client.createMailbox();
  const html = '<IMG src="cid:logo"><a href="https://a.test/verify?t=8f3a9c1d2e4b">Verify</a>';
  const attachments = [{ name: "logo.png", content: btoa("png"), contentId: "logo" }];

  const sent = await client.sendEmail({
    to,
    subject: "Hi",
    html,
    replyTo: "a@a.test",
    attachments,
    body: "",
  });

  const { content } = await client.waitForMessage({ mailbox, status: "received", subject: undefined });
  assert.deepEqual(sent.warnings, ["body: was ignored; did you mean text or html?"]);
  assert.deepEqual([content.actionLink], content.urls);
  assert.deepEqual(content.addresses.replyTo, [{ name: "", address: "a@a.test" }]);
  assert.equal(content.attachments[0].contentId, "logo");
  assert.deepEqual(await client.getEmailHtml(sent.emailId), { html });
});

test("an option that would be ignored is refused, and the right one is named", async () => {
  const wait = (options) => client.waitForMessage({ mailbox: tied, ...options });
  const email = { to: "delivered@mailrig.test", subject: "Hi" };

  for (const [call, message] of [
    [() => wait({ sentTo: "a@a.test" }), /"sentTo" is not an option. Did you mean "to"/],
    [() => wait({ subjet: "Hi" }), /Did you mean "subject"/],
    [() => wait({ form: "a@a.test" }), /Did you mean "from"/],
    [() => wait({ timeoutMs: 5 }), /Did you mean "timeout"/],
    [() => wait({ body: "Hi" }), /The options are mailbox, /],
    [() => wait({ subject: /Hi/ }), /subject is a RegExp, but must be a string/],
    [() => wait({ to: "" }), /to is "", but must be a string that is not empty/],
    [() => wait({ to: null }), /to is null/],
    [() => wait({ status: "sent" }), /waitForEmailStatus/],
    [() => wait({ after: new Date() }), /receivedAfter takes a time/],
    [() => wait({ timeout: "5" }), /must be a number/],
    [() => client.waitForMessage(tied), /expected an object of options/],
    [() => client.listMessages({ mailbox: tied, received_after: "2024" }), /"receivedAfter"/],
    [() => client.listMessages({ mailbox: tied, from: /app/ }), /from is a RegExp/],
    [() => client.waitForEmailInMessages("id", { filter: {} }), /"filters"/],
    [() => client.waitForEmailInMessages("id", { filters: { sender: "a" } }), /"from"/],
    [() => client.waitForEmailStatus("id", "sent", { retries: 1 }), /"maxRetries"/],
    [() => client.createMailbox({ lable: "a" }), /"label"/],
    [() => client.scheduleMailboxCleanup(tied, "1 hour"), /expected an object/],
    [() => client.setMailboxFault(tied, { delay: 5 }), /"delayMs"/],
    [() => client.sendEmail(email, { idempotency_key: "a" }), /"idempotencyKey"/],
    [() => client.replyToEmail("id", { text: "Hi" }, { replyAll: true }), /"replyAll" is not/],
    [() => client.sendRawEmail("", { recipient: "a@a.test" }), /Did you mean "to"/],
    [() => mailrig.verifyWebhook("secret", {}, "", { tolerance: 1 }), /"toleranceMs"/],
  ]) {
    await assert.rejects(call(), { name: "TypeError", message });
  }
});

test("all mail is searched, watched, marked, released and deleted", async () => {
  const [one, other] = [await client.createMailbox(), await client.createMailbox()];
  const all = { mailbox: "*", q: "walrus" };
  const watching = client.watchMessages(all);
  const { emailId } = await client.sendEmail({ to: one.address, subject: "Seen", text: "A walrus" });
  const first = (await watching.next()).value;

  const copy = await client.releaseMessage(emailId, { to: other.address });

  assert.deepEqual([first.emailId, first.read, first.content.text.trim()], [emailId, false, "A walrus"]);
  assert.equal((await watching.next()).value.emailId, copy.emailId);
  assert.equal((await client.watchMessages({ ...all, after: first }).next()).value.emailId, copy.emailId);
  assert.equal((await client.waitForMessage({ ...all, after: first })).mailbox, other.mailbox);
  assert.equal((await client.listMessages({ ...all, include: "preview" })).messages[1].snippet, "A walrus");
  assert.deepEqual((await client.markMessage(emailId, { read: true, tags: ["done"] })).tags, ["done"]);
  assert.equal((await client.listMailboxes({ automatic: false, include: "unread" })).mailboxes[0].unread, 1);
  assert.deepEqual(await client.markMessages(all, { read: true }), { updated: 1 });
  assert.deepEqual(await client.deleteMessages({ mailbox: "*", q: "tag:done" }), { deleted: 1 });
  await assert.rejects(client.deleteMessage(emailId), { status: 404 });
  assert.deepEqual(await client.deleteMessage(copy.emailId), { deleted: 1 });
  await client.sendEmail({ to: one.address, subject: "Last", text: "Hi" });
  await client.waitForMessage({ mailbox: one.mailbox });
  assert.deepEqual(await client.clearMailbox(one.mailbox), { deleted: 1 });
  assert.equal((await client.getMailbox("catch-all")).catchAll, true);
});

test("a mistake never widens a deletion", async () => {
  const remove = (filters) => client.deleteMessages({ mailbox: tied, ...filters });

  for (const [call, message] of [
    [() => remove({}), /needs a filter/],
    [() => remove({ status: "received", to: undefined }), /to is undefined/],
    [() => remove({ q: "" }), /q is ""/],
    [() => remove({ search: "Hi" }), /Did you mean "q"/],
    [() => remove({ status: "received", limit: 1 }), /"limit" is not an option/],
    [() => remove({ after: { emailId: "id", time: 1 } }), /"after" is not an option/],
    [() => client.clearMailbox(tied, { subject: "Hi" }), /takes no filters/],
    [() => client.markMessages({ mailbox: tied, q: undefined }, { read: true }), /q is undefined/],
  ]) {
    await assert.rejects(call(), { name: "TypeError", message });
  }
  assert.equal((await client.listMessages({ mailbox: tied, q: "is:unread" })).messages.length, 2);
});

test("an older server is not taken to have searched or deleted", async (t) => {
  const older = await serve(t, ({ method, url }, reply) => {
    if (url.includes("mailbox=*")) return reply.writeHead(404).end('{"error": "Mailbox not found"}');
    const body = method === "GET" ? { messages: [{ emailId: "id" }] } : { error: "Not Found" };
    reply.writeHead(method === "GET" ? 200 : 404).end(JSON.stringify(body));
  });
  const old = new mailrig.EmailTestApiClient(older, key);

  await assert.rejects(old.waitForMessage({ mailbox: tied, q: "a" }), /too old to be searched/);
  await assert.rejects(old.listMessages({ mailbox: tied, q: "a" }), /too old to be searched/);
  await assert.rejects(old.watchMessages({ mailbox: tied }).next(), /too old to be watched/);
  await assert.rejects(old.listMessages({ mailbox: "*" }), /too old to list all mail/);
  await assert.rejects(old.deleteMessage("id"), /too old/);
  assert.equal((await old.waitForMessage({ mailbox: tied })).emailId, "id");
});

test("errors have types", async (t) => {
  const hangsUp = await serve(t, (request, reply) => reply.destroy());

  assert.throws(() => new mailrig.EmailTestApiClient("localhost:1", key), mailrig.ConfigurationError);
  await assert.rejects(client.getMailbox("nothing"), { name: "ApiError", status: 404 });
  await assert.rejects(
    new mailrig.EmailTestApiClient(hangsUp, key).createMailbox(),
    mailrig.UnreachableError,
  );
});

test("a webhook is verified", async (t) => {
  let posted;
  const post = new Promise((resolve) => (posted = resolve));
  const hook = await serve(t, async (request, reply) => {
    posted({ headers: request.headers, body: await buffer(request) });
    reply.end();
  });
  const { id, secret } = await client.createCallback({ url: hook, events: ["email.complained"] });

  const { emailId } = await client.sendEmail({ to: "complained@mailrig.test", subject: "Hi", text: "Hi" });
  const { headers, body } = await post;

  assert.equal((await mailrig.verifyWebhook(secret, headers, body)).data.emailId, emailId);
  assert.equal(
    (await mailrig.verifyWebhook(secret, new Headers(headers), String(body))).event,
    "email.complained",
  );
  for (const wrong of [
    ["whsec_other", headers, body],
    [secret, {}, body],
    [secret, headers, `${body} `],
    [secret, headers, body, { toleranceMs: -1 }],
  ]) {
    await assert.rejects(mailrig.verifyWebhook(...wrong), mailrig.WebhookVerificationError);
  }

  const delivery = await until(async () => (await client.listDeliveries(id, { limit: 1 })).deliveries[0]);
  const again = new Promise((resolve) => (posted = resolve));
  await client.retryDelivery(id, delivery.id);
  assert.equal(JSON.parse((await again).body).id, delivery.id);
  assert.equal((await client.listCallbacks()).callbacks[0].url, hook);
  await client.deleteCallback(id);
  assert.deepEqual(await client.listCallbacks(), { callbacks: [] });
});

test("a key is minted and revoked", async () => {
  const { apiKey, keyId } = await client.createApiKey({ name: "ts" });
  const other = new mailrig.EmailTestApiClient(url, apiKey);

  assert.equal((await other.listApiKeys()).keys.at(-1).name, "ts");
  await client.revokeApiKey(keyId);

  await assert.rejects(other.listApiKeys(), { status: 401 });
  assert.doesNotMatch(inspect(other, { depth: 9, showHidden: true }) + JSON.stringify(other), /mrig_/);
  await assert.rejects(client.revokeApiKey(".."), /is not an id/);
});

test("a bounce counts in the usage, and its suppression is lifted", async () => {
  const to = process.env.BOUNCING_ADDRESS;
  const before = await client.getUsage();

  const { emailId } = await client.sendEmail({ to, subject: "Hi", text: "Hi" });

  assert.equal((await client.waitForOutcome(emailId)).status, "failed");
  const suppressed = async () =>
    (await client.listSuppressions()).suppressions.find((each) => each.email === to);
  await until(suppressed);
  await client.deleteSuppression(to);
  assert.equal(await suppressed(), undefined);
  assert.equal((await client.getUsage()).storage.emails, before.storage.emails + 1);
});

test("files of any size are attached from a path or from bytes, and downloaded", async () => {
  const box = await client.createMailbox();
  const [small, large] = [Buffer.from([0, 255, 128]), Buffer.alloc(1024 * 1024, "a,b\n")];
  await writeFile("small.png", small);
  const staged = await client.uploadAttachment(box.id, { path: "small.png" }, "staged.png");
  const attachments = [{ path: "small.png" }, { name: "large.pdf", data: large }, staged];

  const sent = await client.sendEmail({ to: box.address, subject: "Files", text: "Hi", attachments });

  const { content, emailId } = await box.wait();
  assert.equal(sent.warnings, undefined);
  assert.deepEqual(
    content.attachments.map((each) => `${each.filename} ${each.contentType}`),
    ["small.png image/png", "large.pdf application/pdf", "staged.png image/png"],
  );
  const bytes = await Promise.all(content.attachments.map((each) => client.downloadAttachment(each)));
  assert.ok([small, large, small].every((each, index) => each.equals(bytes[index])));
  const holders = async () =>
    (await client.listMailboxes()).mailboxes.filter((each) => /staged/.test(each.label));
  await until(async () => !(await holders()).length);

  await writeFile("saved.eml", await client.getEmailRaw(emailId));
  const again = await client.sendRawEmail({ path: "saved.eml" }, { to: box.address });
  await client.waitForOutcome(again.emailId);
  assert.equal((await client.getMessage(again.emailId)).content.attachments.length, 3);
});

test("a server that cannot explain a timeout still says what arrived", async (t) => {
  const older = await serve(t, async (request, reply) => {
    if (/explain|instance/.test(request.url)) return reply.writeHead(404).end('{"error": "Not Found"}');
    const known = request.url.replace(/idPrefix|storedAfter/, "_");
    reply.end(await (await fetch(url + known, { headers: { "X-API-Key": key } })).text());
  });
  const old = new mailrig.EmailTestApiClient(older, key, { waitTimeout: 0 });
  const box = await old.mailbox(`${tied}@mailrig.test`);

  await assert.rejects(box.wait({ subject: "Never" }), /within 0 ms.\nThis did arrive.*\n.*"Second"/);
  await assert.rejects(old.newMail(), /too old/);
  await assert.rejects(box.wait({ idPrefix: "00000000" }), /too old to filter by idPrefix/);
  await assert.rejects(box.wait({ storedAfter: 2 ** 40 }), /too old to filter by storedAfter/);
});

test("a server that does not answer is given up on", async (t) => {
  const silent = new mailrig.EmailTestApiClient(await serve(t, () => {}), key, { timeout: 20 });

  await assert.rejects(silent.instance(), /did not answer in time/);
});

test("an error of one build is an instance of the other's class", () => {
  const required = createRequire(import.meta.url)("mailrig");
  class Own extends mailrig.ApiError {}
  const error = new required.ApiError(404, "Gone");

  assert.notEqual(required.ApiError, mailrig.ApiError);
  assert.deepEqual(Object.keys(required).sort(), Object.keys(mailrig));
  assert.ok(error instanceof mailrig.ApiError && error instanceof mailrig.MailrigError);
  assert.ok(new Own(404, "Gone") instanceof Own && new Own(404, "Gone") instanceof required.ApiError);
  assert.ok(!(error instanceof Own || error instanceof mailrig.WaitTimeoutError));
  assert.ok(!(null instanceof mailrig.MailrigError || new Error() instanceof mailrig.MailrigError));
  for (const [name, kind] of Object.entries(required).filter(([each]) => each.endsWith("Error"))) {
    assert.ok(Object.create(kind.prototype) instanceof mailrig[name], name);
  }
});
