"""Sends one rich mail with each Python SDK, to each of the addresses in its arguments.

Prints the ids and the errors as JSON. `documented` holds the blocks of docs/vendors.md.
"""

import asyncio
import json
import os
import sys
from base64 import b64encode
from email.message import EmailMessage
from email.mime.image import MIMEImage

import boto3
import django
import resend
from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from documented import ANYMAIL, mailgun, postmark, sendgrid
from sendgrid.helpers import mail as sg

SENDER, REPLY_TO = "Acme, Inc. <app@example.com>", "help@example.com"
QUOTED_SENDER = '"Acme, Inc." <app@example.com>'
SUBJECT, TEXT = "Grüße 👋", "Your code is 481516"
HTML = '<a href="https://example.com/verify?t=1">Verify</a><img src="cid:logo.png">'
PDF, LOGO = bytes(range(256)), b"\x89PNG"
DATA = {"otp": "481516"}
loop = asyncio.new_event_loop()


def only_loopback(event, arguments):
    if event == "socket.getaddrinfo" and arguments[0] not in ("127.0.0.1", b"127.0.0.1"):
        raise SystemExit(f"An SDK was not redirected: {arguments[0]}")


def b64(data):
    return b64encode(data).decode()


def by_resend(to, cc, bcc):
    files = [
        {"filename": "Übersicht.pdf", "content": list(PDF)},
        {"filename": "logo.png", "content": b64(LOGO), "content_id": "logo.png"},
    ]
    mail = {"from": SENDER, "to": f"Zoë <{to}>", "cc": [cc], "bcc": bcc, "reply_to": REPLY_TO}
    mail |= {"subject": SUBJECT, "text": TEXT, "html": HTML, "headers": {"X-Run": "7"}, "attachments": files}
    return resend.Emails.send(mail | {"tags": [{"name": "kind", "value": "welcome"}]})["id"]


def by_ses_v1(to, cc, bcc):
    mail = EmailMessage()
    headers = {"From": QUOTED_SENDER, "To": f"Zoë <{to}>", "Cc": cc, "Bcc": bcc, "Reply-To": REPLY_TO}
    for name, value in (headers | {"Subject": SUBJECT, "X-Run": "7"}).items():
        mail[name] = value
    mail.set_content(TEXT)
    mail.add_alternative(HTML, "html")
    mail.get_payload(1).add_related(LOGO, "image", "png", cid="<logo.png>")
    mail.add_attachment(PDF, "application", "pdf", filename="Übersicht.pdf")
    tags, raw = [{"Name": "kind", "Value": "welcome"}], {"Data": mail.as_bytes()}
    return boto3.client("ses").send_raw_email(RawMessage=raw, Destinations=[to, cc, bcc], Tags=tags)[
        "MessageId"
    ]


def by_ses_v2(to, cc, bcc):
    logo = {
        "FileName": "logo.png",
        "RawContent": LOGO,
        "ContentId": "logo.png",
        "ContentDisposition": "INLINE",
    }
    mail = {
        "Subject": {"Data": SUBJECT},
        "Body": {"Text": {"Data": TEXT}, "Html": {"Data": HTML}},
        "Headers": [{"Name": "X-Run", "Value": "7"}],
        "Attachments": [{"FileName": "Übersicht.pdf", "RawContent": PDF}, logo],
    }
    return boto3.client("sesv2").send_email(
        FromEmailAddress=QUOTED_SENDER,
        Destination={
            "ToAddresses": [f"=?utf-8?q?Zo=C3=AB?= <{to}>"],
            "CcAddresses": [cc],
            "BccAddresses": [bcc],
        },
        ReplyToAddresses=[REPLY_TO],
        Content={"Simple": mail},
        EmailTags=[{"Name": "kind", "Value": "welcome"}],
    )["MessageId"]


def by_sendgrid(to, cc, bcc):
    mail = sg.Mail(sg.From("app@example.com", "Acme, Inc."), sg.To(to, "Zoë"), SUBJECT, TEXT, HTML)
    mail.cc, mail.bcc, mail.reply_to = cc, bcc, REPLY_TO
    mail.header, mail.category = sg.Header("X-Run", "7"), sg.Category("kind=welcome")
    mail.add_attachment(sg.Attachment(b64(PDF), "Übersicht.pdf", "application/pdf"))
    mail.add_attachment(sg.Attachment(b64(LOGO), "logo.png", "image/png", "inline", "logo.png"))
    return sendgrid.send(mail).headers["X-Message-Id"]


def by_postmark(to, cc, bcc):
    files = [
        {"Name": "Übersicht.pdf", "Content": b64(PDF), "ContentType": "application/pdf"},
        {"Name": "logo.png", "Content": b64(LOGO), "ContentType": "image/png", "ContentID": "cid:logo.png"},
    ]
    mail = {"From": QUOTED_SENDER, "To": f"Zoë <{to}>", "Cc": cc, "Bcc": bcc, "ReplyTo": REPLY_TO}
    mail |= {
        "Subject": SUBJECT,
        "TextBody": TEXT,
        "HtmlBody": HTML,
        "Tag": "kind=welcome",
        "Attachments": files,
    }
    sent = postmark.outbound.send(mail | {"Headers": [{"Name": "X-Run", "Value": "7"}]})
    return loop.run_until_complete(sent).message_id


def by_mailgun(to, cc, bcc):
    mail = {"from": QUOTED_SENDER, "to": f"Zoë <{to}>", "cc": cc, "bcc": bcc, "h:Reply-To": REPLY_TO}
    mail |= {"subject": SUBJECT, "text": TEXT, "html": HTML, "h:X-Run": "7", "o:tag": "kind=welcome"}
    files = [("attachment", ("Übersicht.pdf", PDF)), ("inline", ("logo.png", LOGO))]
    # This SDK returns an error's reply, and does not raise.
    (response := mailgun.messages.create(domain="mg.example.com", data=mail, files=files)).raise_for_status()
    return response.json()["id"]


def by_anymail(backend):
    def send(to, cc, bcc):
        logo = MIMEImage(LOGO, "png")
        logo.add_header("Content-Disposition", "inline", filename="logo.png")
        logo.add_header("Content-ID", "<logo.png>")
        connection = get_connection(f"anymail.backends.{backend}.EmailBackend")
        mail = EmailMultiAlternatives(
            SUBJECT,
            TEXT,
            QUOTED_SENDER,
            [f"Zoë <{to}>"],
            cc=[cc],
            bcc=[bcc],
            reply_to=[REPLY_TO],
            headers={"X-Run": "7"},
            connection=connection,
        )
        mail.attach_alternative(HTML, "text/html")
        mail.attach("Übersicht.pdf", PDF, "application/pdf")
        mail.attachments.append(logo)
        mail.tags = ["welcome"]
        mail.send()
        status = mail.anymail_status
        # With Postmark, Anymail raises for a bad address only if the mail has no other.
        if status.recipients[to].status == "invalid":
            return "status invalid"
        # For SendGrid, Anymail makes up an id of its own.
        return status.esp_response.headers["X-Message-Id"] if backend == "sendgrid" else status.message_id

    return send


def templates(to):
    """The ids of mail with a stored template, alone and in batches."""
    ses, named, data = boto3.client("ses"), {"ToAddresses": [to]}, json.dumps(DATA)
    stored = {"Source": SENDER, "Template": "otp"}
    mail = {"From": QUOTED_SENDER, "To": to, "TemplateAlias": "otp", "TemplateModel": DATA}
    entries = [{"Destination": named, "ReplacementTemplateData": data}]
    bulk = boto3.client("sesv2").send_bulk_email(
        FromEmailAddress=SENDER,
        DefaultContent={"Template": {"TemplateName": "otp", "TemplateData": data}},
        BulkEmailEntries=[{"Destination": named}],
    )
    batch = [{"from": SENDER, "to": to, "template": {"id": "otp", "variables": DATA}}]
    results = loop.run_until_complete(postmark.outbound.send_batch_with_template([mail, mail | {"To": "x"}]))
    assert [each.success for each in results] == [True, False]
    return [
        ses.send_templated_email(**stored, Destination=named, TemplateData=data)["MessageId"],
        ses.send_bulk_templated_email(**stored, DefaultTemplateData="{}", Destinations=entries)["Status"][0][
            "MessageId"
        ],
        bulk["BulkEmailEntryResults"][0]["MessageId"],
        resend.Batch.send(batch, {"idempotency_key": to})["data"][0]["id"],
        loop.run_until_complete(postmark.outbound.send_with_template(mail)).message_id,
        results[0].message_id,
    ]


def attempt(send, addresses):
    try:
        return send(*addresses)
    except Exception as error:
        code = error.response["Error"]["Code"] if type(error).__name__ == "ClientError" else ""
        return f"{type(error).__name__} {code}".strip()


sys.addaudithook(only_loopback)
keys = {f"{each}_API_KEY": os.environ[f"{each}_API_KEY"] for each in ("RESEND", "SENDGRID", "MAILGUN")}
settings.configure(ANYMAIL=ANYMAIL | keys | {"POSTMARK_SERVER_TOKEN": os.environ["POSTMARK_TOKEN"]})
django.setup()
senders = {name[3:]: send for name, send in list(globals().items()) if name.startswith("by_")}
del senders["anymail"]
for backend in ("resend", "amazon_ses", "sendgrid", "postmark", "mailgun"):
    senders[f"anymail {backend}"] = by_anymail(backend)
attempts = [each.split() for each in sys.argv[1:]]
found = {name: [attempt(send, each) for each in attempts] for name, send in senders.items()}
print(json.dumps(found | {"templates": templates(attempts[0][0])}))
