// A help desk: it waits for a mail, reads it, answers it and tidies up. Prints what it saw.
import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { ImapFlow } from "imapflow";

const [port, user, pass] = process.argv.slice(2);
const connect = async () => {
  const client = new ImapFlow({ host: "localhost", port: Number(port), secure: false, auth: { user, pass }, logger: false });
  await client.connect();
  return client;
};
const [desk, customer] = [await connect(), await connect()];
const seen = { isSecure: desk.secureConnection, folders: (await desk.list()).map((each) => each.path) };

await desk.mailboxOpen("INBOX");
const first = await desk.fetchOne("1", { envelope: true, bodyStructure: true, size: true });
seen.subject = first.envelope.subject;
seen.types = first.bodyStructure.childNodes.map((each) => each.type);
const { meta, content } = await desk.download(first.uid, "2", { uid: true });
seen.file = [meta.filename, (await buffer(content)).length];

const woken = once(desk, "exists");
desk.idle();
const { uid } = await customer.append("INBOX", "Subject: second\r\n\r\nHelp\r\n", ["\\Flagged"]);
seen.count = (await woken)[0].count;
seen.found = (await desk.search({ subject: "second", flagged: true }, { uid: true }))[0] === uid;

await desk.messageFlagsAdd(uid, ["\\Seen", "\\Answered", "handled"], { uid: true });
seen.moved = await desk.messageCopy(uid, "Archive", { uid: true });
await desk.messageDelete(first.uid, { uid: true });
seen.left = (await customer.status("INBOX", { messages: true })).messages;
await Promise.all([desk.logout(), customer.logout()]);
console.log(JSON.stringify(seen));
