/** Reads the files of a send, and stages those that are too large to travel inside it. */

import { ConfigurationError } from "./errors.js";
import type { Http } from "./http.js";
import { kindOf } from "./options.js";
import { builtin } from "./system.js";
import type * as api from "./types/index.js";

const INLINE_BYTES = 1024 * 1024;
// FormData would call a file with no type application/octet-stream. For a blank one, the server guesses.
const TO_BE_GUESSED = " ";

type Given = NonNullable<api.WithFiles<object>["attachments"]>[number];

export async function postEmail(
  http: Http,
  route: string[],
  email: api.WithFiles<object>,
  options: api.SendOptions,
): Promise<api.QueuedEmail> {
  const given = (email as typeof email | undefined)?.attachments;
  if (!Array.isArray(given)) return http.call("POST", route, { ...options, body: email });
  let holder: string | undefined;
  const attachments: unknown[] = [];
  for (const each of given) {
    attachments.push(await attachable(http, each, async () => (holder ??= await newHolder(http))));
  }
  const queued = await http.call<api.QueuedEmail>("POST", route, {
    ...options,
    body: { ...email, attachments },
  });
  // The mail is on its way, and an error now would invite a second send.
  if (holder) await erase(http, holder, "0 seconds").catch(() => undefined);
  return queued;
}

export async function stage(
  http: Http,
  mailbox: string,
  file: api.FileSource,
  filename: string,
): Promise<api.StagedAttachment> {
  const blob = await blobOf(file);
  const typed = blob.slice(0, blob.size, blob.type || TO_BE_GUESSED);
  return http.call("POST", ["attachments", "upload"], { body: await fileForm(typed, filename, { mailbox }) });
}

export async function fileForm(
  file: api.FileSource,
  filename: string,
  fields: Record<string, string | undefined>,
): Promise<FormData> {
  const body = new FormData();
  body.set("file", await blobOf(file), filename);
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) body.set(name, value);
  }
  return body;
}

/** In the API's form. What is not a file is the server's to judge. */
async function attachable(http: Http, given: Given, holder: () => Promise<string>): Promise<unknown> {
  if (kindOf(given) !== "Object" || "content" in given) return given;
  if ("attachmentId" in given) {
    return "name" in given ? given : { ...given, name: given.filename, filename: undefined, size: undefined };
  }
  const { path, data, ...fields } = given as { path?: string; data?: api.FileSource; name?: string };
  if (path === undefined && data === undefined) return given;
  const blob = await blobOf(data ?? { path: path as string });
  const name = fields.name ?? builtin("node:path")?.basename(path ?? "") ?? "";
  const described = { ...fields, name, contentType: given.contentType ?? (blob.type || undefined) };
  if (blob.size < INLINE_BYTES) return { ...described, content: await base64(blob) };
  return { ...described, attachmentId: (await stage(http, await holder(), blob, name)).attachmentId };
}

/** A staged file needs a mailbox, and the sender's may not exist yet. This one goes even if we fail. */
async function newHolder(http: Http): Promise<string> {
  const body = { label: "staged attachments" };
  const { mailbox } = await http.call<api.CreatedMailbox>("POST", ["mailboxes"], { body });
  await erase(http, mailbox, "1 hour");
  return mailbox;
}

function erase(http: Http, mailbox: string, duration: string): Promise<unknown> {
  return http.call("POST", ["mailboxes", mailbox, "safe-cleanup"], { body: { duration } });
}

async function blobOf(file: api.FileSource): Promise<Blob> {
  if (file instanceof Blob) return file;
  if (kindOf(file) !== "Object") return new Blob([file as BlobPart]);
  const [fs, { path }] = [builtin("node:fs"), file as { path?: string }];
  if (!path) throw new TypeError("Expected a file's content, or { path }.");
  if (!fs) throw new ConfigurationError("Reading a path needs Node 20.16 or newer: pass the file's content.");
  return new Blob([await fs.promises.readFile(path)]);
}

async function base64(blob: Blob): Promise<string> {
  return btoa(
    Array.from(new Uint8Array(await blob.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""),
  );
}
