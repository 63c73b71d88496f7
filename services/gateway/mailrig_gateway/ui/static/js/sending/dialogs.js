// Composing, replying and releasing.

import { get, path, post, request } from "../api.js";
import { checkbox, field } from "../controls.js";
import { el } from "../dom.js";
import { askToSend } from "./outcome.js";

/** Not `type=email`, which refuses names and international addresses. */
const addresses = (more) =>
  el("input", { inputmode: "email", autocapitalize: "off", spellcheck: "false", ...more });
const given = (input) => input.value.trim() || undefined;
const written = ({ name, address }) => (name ? `"${name.replace(/["\\]/g, "\\$&")}" <${address}>` : address);

/** The fields that a new message and a reply share. Files are staged in `mailbox`. */
function letter(mailbox, { autofocus }) {
  const text = el("textarea", { rows: 8, autofocus });
  const isHtml = el("input", { type: "checkbox" });
  const files = el("input", { type: "file", multiple: true, "aria-label": "Attachments" });

  async function stage(file) {
    const body = new FormData();
    body.append("mailbox", mailbox);
    body.append("file", file);
    const { attachmentId } = await (
      await request("/api/attachments/upload", { method: "POST", body })
    ).json();
    return { name: file.name, attachmentId };
  }

  return {
    nodes: [field("Message", text), el(".letter-options", files, checkbox("It is HTML", isHtml))],
    read: async () => ({
      [isHtml.checked ? "html" : "text"]: text.value,
      attachments: await Promise.all([...files.files].map(stage)),
    }),
  };
}

/** It is from the open mailbox, or else from the catch-all, so that no mailbox is made for it. */
export async function compose(session, mailbox) {
  const own = await get(path`/api/mailboxes/${mailbox || "catch-all"}`);
  const from = addresses({ value: own.address });
  const [to, cc, bcc] = [addresses({ required: true, autofocus: true }), addresses(), addresses()];
  const subject = el("input", { required: true });
  const body = letter(own.mailbox, {});
  await askToSend(session, {
    title: "New message",
    content: [
      el(
        ".envelope",
        field("From", from),
        field("To", to),
        field("Cc", cc),
        field("Bcc", bcc),
        field("Subject", subject),
      ),
      body.nodes,
    ],
    send: async () =>
      post("/api/send", {
        from: given(from),
        to: to.value,
        cc: given(cc),
        bcc: given(bcc),
        subject: subject.value,
        ...(await body.read()),
      }),
  });
}

export function reply(session, { emailId, mailbox, status }, content) {
  const { from, replyTo, to: recipients } = content.addresses;
  const authors = status === "received" ? (replyTo.length ? replyTo : from) : recipients;
  const to = addresses({ value: authors.map(written).join(", ") || content.from });
  const subject = el("input", {
    value: /^re:/i.test(content.subject) ? content.subject : `Re: ${content.subject}`,
  });
  const toAll = el("input", { type: "checkbox" });
  const body = letter(mailbox, { autofocus: true });
  // What was left as it is, the API fills in by its own rules.
  const changed = (input) => (input.value === input.defaultValue ? undefined : given(input));
  return askToSend(session, {
    title: "Reply",
    content: [
      el(".envelope", field("To", to), field("Subject", subject)),
      content.to.length + content.cc.length > 1 && checkbox("Copy the other recipients", toAll),
      body.nodes,
    ],
    send: async () =>
      post(path`/api/messages/${emailId}/reply`, {
        to: changed(to),
        subject: changed(subject),
        replyAll: toAll.checked,
        ...(await body.read()),
      }),
  });
}

/** To starts empty: a slip of the hand must not send a test's mail to the customer whom it names. */
export function release(session, { emailId }, content) {
  const to = addresses({ required: true, autofocus: true, placeholder: "you@example.com, qa@example.com" });
  return askToSend(session, {
    title: "Release this message",
    content: [
      el(
        "p",
        el("strong", el("bdi", content.subject.slice(0, 200) || "The message")),
        " is sent on to these recipients alone, from an address of this org.",
      ),
      field("To", to),
    ],
    confirm: "Release",
    send: () => post(path`/api/messages/${emailId}/release`, { to: to.value }),
  });
}
