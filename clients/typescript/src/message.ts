/** Gives a message its `code` and `link`, and leaves it the API's own JSON in every other way. */

import { CodeNotFoundError, LinkNotFoundError } from "./errors.js";
import { printable, quoted } from "./explaining.js";
import type { EmailContent, Message, ParsedMessage } from "./types/index.js";

const SHOWN_CHARACTERS = 1000;

export function parsedMessage<T extends Message>(message: T): T & ParsedMessage {
  // To show a diff, Jest and Vitest read every property in order, hidden ones too. Only they read this
  // first one, which tells `code` not to throw in place of the failure that they are about to report.
  let isInspected = false;
  const inspect = () => {
    isInspected = true;
    void Promise.resolve().then(() => (isInspected = false));
  };
  const code = () => {
    const mayLack = isInspected;
    isInspected = false;
    return mayLack ? message.content.codes[0] : codeOf(message);
  };
  // A program may put a `code` of its own on a message.
  const keep = (value: unknown) => {
    Object.defineProperty(message, "code", { value, writable: true, enumerable: true });
  };
  return Object.defineProperties(message, {
    _inspected: { get: inspect, configurable: true },
    code: { get: code, set: keep, configurable: true },
    link: { value: (text = "") => linkOf(message, text), writable: true, configurable: true },
  }) as T & ParsedMessage;
}

/** Its text, or else roughly what its HTML says. */
export function readableText({ text, html }: EmailContent): string {
  const words = text?.trim() || html?.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ") || "";
  return printable(words.trim(), { keepLines: true });
}

function codeOf({ subject, from, to, content }: Message): string {
  if (content.codes[0] !== undefined) return content.codes[0];
  const text = readableText(content);
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  const which = `${quoted(subject)} from ${quoted(from)} to ${quoted(to.join(", "))}`;
  const says = shown ? `It says:\n${shown.replace(/^/gm, "  ")}` : "It has no text.";
  throw new CodeNotFoundError(`The message ${which} has no code. ${says}`);
}

function linkOf({ subject, content }: Message, text: unknown): string {
  if (typeof text !== "string") throw new TypeError("link: the text must be a string.");
  // A server from before action links has neither of these, and its first link stands in.
  const { urls = [], actionLink = content.links[0] } = content as Partial<EmailContent>;
  const linked = new Set(content.anchors.map((each) => each.href));
  const others = [...new Set([...content.links, ...urls])].filter((url) => !linked.has(url));
  const anchors = [...content.anchors, ...others.map((href) => ({ href, text: "" }))];
  const wanted = plain(text);
  const named =
    anchors.find((each) => plain(each.text) === wanted) ??
    anchors.find((each) => plain(each.text).includes(wanted)) ??
    anchors.find((each) => each.href.toLowerCase().includes(wanted));
  const found = wanted ? named?.href : actionLink;
  if (found) return found;
  if (!anchors.length) throw new LinkNotFoundError(`The message ${quoted(subject)} has no links.`);
  const problem = wanted
    ? `has no link ${quoted(text)}`
    : "has no link that it asks its reader to follow: name one by its text or URL";
  const there = anchors.map((each) => `\n  ${quoted(each.text)} -> ${quoted(each.href, Infinity)}`);
  throw new LinkNotFoundError(`The message ${quoted(subject)} ${problem}.\nIts links:${there.join("")}`);
}

function plain(text: string): string {
  return text.trim().replace(/\s+/g, " ").toLowerCase();
}
