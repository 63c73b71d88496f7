// Sends one rich mail with each Node SDK, to each of the addresses in its arguments.
// Prints the ids and the errors as JSON. `documented.mjs` holds the block of docs/vendors.md.

import dns from "node:dns";

import * as v1 from "@aws-sdk/client-ses";
import * as v2 from "@aws-sdk/client-sesv2";
import { Resend } from "resend";

import { mailgun, postmark, sendgrid } from "./documented.mjs";

// Every URL here has an address for its host.
dns.lookup = (host) => {
  console.error(`An SDK was not redirected: ${host}`);
  process.exit(1);
};

const [from, replyTo] = ['"Acme, Inc." <app@example.com>', "help@example.com"];
const [subject, text] = ["Grüße 👋", "Your code is 481516"];
const html = '<a href="https://example.com/verify?t=1">Verify</a><img src="cid:logo.png">';
const [pdf, logo] = [Buffer.from([...Array(256).keys()]), Buffer.from("\x89PNG", "latin1")];
const [headers, tags, data] = [{ "X-Run": "7" }, [{ Name: "kind", Value: "welcome" }], { otp: "481516" }];
const body = { Subject: { Data: subject }, Body: { Text: { Data: text }, Html: { Data: html } } };
const destination = (to, cc, bcc) => ({ ToAddresses: [`Zoë <${to}>`], CcAddresses: [cc], BccAddresses: [bcc] });

const senders = {
  async resend(to, cc, bcc) {
    const { data, error } = await new Resend().emails.send({
      ...{ from, to: `Zoë <${to}>`, cc, bcc, replyTo, subject, text, html, headers },
      tags: [{ name: "kind", value: "welcome" }],
      attachments: [
        { filename: "Übersicht.pdf", content: pdf },
        { filename: "logo.png", content: logo.toString("base64"), contentId: "logo.png" },
      ],
    });
    if (error) throw error;
    return data.id;
  },
  // Version 1 has files and headers only in raw MIME.
  async ses_v1(...addresses) {
    const mail = { Source: from, Destination: destination(...addresses), Message: body, Tags: tags };
    const command = new v1.SendEmailCommand({ ...mail, ReplyToAddresses: [replyTo] });
    return (await new v1.SESClient().send(command)).MessageId;
  },
  async ses_v2(...addresses) {
    const Attachments = [
      { FileName: "Übersicht.pdf", RawContent: pdf },
      { FileName: "logo.png", RawContent: logo, ContentId: "logo.png", ContentDisposition: "INLINE" },
    ];
    const command = new v2.SendEmailCommand({
      FromEmailAddress: from,
      Destination: destination(...addresses),
      ReplyToAddresses: [replyTo],
      Content: { Simple: { ...body, Headers: [{ Name: "X-Run", Value: "7" }], Attachments } },
      EmailTags: tags,
    });
    return (await new v2.SESv2Client().send(command)).MessageId;
  },
  async sendgrid(to, cc, bcc) {
    const [response] = await sendgrid.send({
      ...{ from: { name: "Acme, Inc.", email: "app@example.com" }, to: `Zoë <${to}>`, cc, bcc, replyTo },
      ...{ subject, text: "Your code is {{code}}", html, headers, categories: ["kind=welcome"] },
      substitutions: { code: "481516" },
      attachments: [
        { filename: "Übersicht.pdf", content: pdf.toString("base64") },
        { filename: "logo.png", content: logo.toString("base64"), disposition: "inline", content_id: "logo.png" },
      ],
    });
    return response.headers["x-message-id"];
  },
  async postmark(to, Cc, Bcc) {
    const sent = await postmark.sendEmail({
      ...{ From: from, To: `Zoë <${to}>`, Cc, Bcc, ReplyTo: replyTo, Tag: "kind=welcome" },
      ...{ Subject: subject, TextBody: text, HtmlBody: html, Headers: [{ Name: "X-Run", Value: "7" }] },
      Attachments: [
        { Name: "Übersicht.pdf", Content: pdf.toString("base64"), ContentType: "application/pdf", ContentID: null },
        { Name: "logo.png", Content: logo.toString("base64"), ContentType: "image/png", ContentID: "cid:logo.png" },
      ],
    });
    return sent.MessageID;
  },
  async mailgun(to, cc, bcc) {
    const sent = await mailgun.messages.create("mg.example.com", {
      ...{ from, to: [`Zoë <${to}>`], cc, bcc, subject, text, html },
      ...{ "h:Reply-To": replyTo, "h:X-Run": "7", "o:tag": ["kind=welcome"] },
      attachment: [{ filename: "Übersicht.pdf", data: pdf }],
      inline: { filename: "logo.png", data: logo },
    });
    return sent.id;
  },
};

/** The ids of mail with a stored template. */
async function templates(to) {
  const entry = { Destination: { ToAddresses: [to] }, ReplacementTemplateData: JSON.stringify(data) };
  const bulk = { Source: from, Template: "otp", DefaultTemplateData: "{}", Destinations: [entry] };
  const variables = { "h:X-Mailgun-Variables": JSON.stringify(data) };
  return [
    (await new Resend().emails.send({ from, to, template: { id: "otp", variables: data } })).data.id,
    (await new v1.SESClient().send(new v1.SendBulkTemplatedEmailCommand(bulk))).Status[0].MessageId,
    (await sendgrid.send({ from, to, templateId: "d-otp", dynamicTemplateData: data }))[0].headers["x-message-id"],
    (await postmark.sendEmailWithTemplate({ From: from, To: to, TemplateAlias: "otp", TemplateModel: data }))
      .MessageID,
    (await mailgun.messages.create("mg.example.com", { from, to, template: "otp", ...variables })).id,
  ];
}

const attempts = process.argv.slice(2).map((each) => each.split(" "));
const named = (error) => (error.name === "Error" ? `Error ${error.code ?? error.status}` : error.name);
const found = { templates: await templates(attempts[0][0]) };
for (const [name, send] of Object.entries(senders)) {
  found[name] = [];
  for (const addresses of attempts) found[name].push(await send(...addresses).catch(named));
}
console.log(JSON.stringify(found));
