/** Attaches mail to the report of a failed test. */

import type { TestInfo } from "@playwright/test";

import type { EmailTestApiClient } from "../client/index.js";
import { printable, SHOWN } from "../explaining.js";
import type { Mail } from "../mail.js";
import { readableText } from "../message.js";
import type { Message } from "../types/index.js";

// With both fixtures, a message is attached once.
const attached = new WeakMap<TestInfo, Set<string>>();

export async function attachIfFailed(
  info: TestInfo,
  client: EmailTestApiClient,
  mail: Mail,
  place: string,
): Promise<void> {
  if (info.status === info.expectedStatus || info.status === "skipped") return;
  const note = (body: string) => info.attach("mail", { body, contentType: "text/plain" });
  const seen = attached.get(info) ?? new Set<string>();
  attached.set(info, seen);
  try {
    const newest = await mail.messages({ limit: SHOWN + 1 });
    if (!newest.length) await note(`No mail reached ${place} during this test.`);
    if (newest.length > SHOWN) await note(`Only the newest ${SHOWN} messages to ${place} are attached.`);
    for (const message of newest.slice(0, SHOWN).reverse()) {
      if (seen.has(message.emailId)) continue;
      seen.add(message.emailId);
      await attach(info, seen.size, message, await client.getEmailRaw(message.emailId));
    }
  } catch (error) {
    // The test's own failure is the one to report.
    await note(`The mail to ${place} could not be attached: ${String(error)}`);
  }
}

async function attach(info: TestInfo, number: number, message: Message, raw: Uint8Array): Promise<void> {
  // The name is also that of the file which a reader saves.
  const words = message.subject.match(/[\p{L}\p{N}]+/gu) ?? [];
  const name = Array.from(["mail", number, ...words].join("-"))
    .slice(0, 60)
    .join("");
  await info.attach(`${name}.txt`, { body: readable(message), contentType: "text/plain" });
  if (message.content.html) {
    const body = `<!doctype html><meta charset="utf-8">${message.content.html}`;
    await info.attach(`${name}.html`, { body, contentType: "text/html" });
  }
  await info.attach(`${name}.eml`, { body: Buffer.from(raw), contentType: "message/rfc822" });
}

function readable({ subject, from, time, content }: Message): string {
  const fields = {
    Subject: subject,
    From: from,
    To: content.envelope.to.join(", "),
    Received: new Date(time).toISOString(),
    Codes: content.codes.join(", "),
    "Action link": content.actionLink,
    Files: content.attachments.map((each) => each.filename ?? each.contentType).join(", "),
    Warnings: content.warnings.join("; "),
  };
  const lines = Object.entries(fields).map(([name, value]) =>
    value ? `${name}: ${printable(value)}\n` : "",
  );
  return `${lines.join("")}\n${readableText(content)}\n`;
}
