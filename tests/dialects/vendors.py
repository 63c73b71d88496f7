"""The same plain mail as each vendor's API takes it, over bare HTTP."""

import base64
import re
from dataclasses import dataclass

from tests.harness.api import Api

FOREIGN_KEY = "a-made-up-vendor-key"
SENDER = "app@example.com"


@dataclass
class Vendor:
    """`mail` makes httpx's arguments, `id_in` reads a reply's id, and `code_in` what an error is called."""

    name: str
    path: str
    credentials: object
    mail: object
    id_in: object
    code_in: object

    def post(self, server, key, path=None, headers=None, **arguments):
        with Api(server, None) as client:
            headers = (self.credentials(key) if key else {}) | (headers or {})
            return client.post(path or self.path, headers=headers, **arguments)

    def send(self, server, key, to, subject="Hello", sender=SENDER, text="Hi", headers=None):
        to = [to] if isinstance(to, str) else to
        return self.post(server, key, headers=headers, **self.mail(sender, to, subject, text))

    def sent(self, response):
        assert response.is_success, response.text
        return self.id_in(response)

    def error(self, response):
        return response.status_code, self.code_in(response)


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def basic(key, user="api"):
    return {"Authorization": f"Basic {base64.b64encode(f'{user}:{key}'.encode()).decode()}"}


def sigv4(key):
    scope = f"{key}/20260101/us-east-1/ses/aws4_request"
    return {"Authorization": f"AWS4-HMAC-SHA256 Credential={scope}, SignedHeaders=host, Signature=00"}


def given(fields):
    return {name: value for name, value in fields.items() if value is not None}


def in_xml(name):
    return lambda response: re.search(f"<{name}>(.*?)</{name}>", response.text)[1]


def ses_v1_mail(sender, to, subject, text):
    fields = {"Source": sender, "Message.Subject.Data": subject, "Message.Body.Text.Data": text}
    fields |= {f"Destination.ToAddresses.member.{n}": each for n, each in enumerate(to, 1)}
    return {"data": given({"Action": "SendEmail", **fields})}


def ses_v2_mail(sender, to, subject, text):
    content = {"Simple": {"Subject": {"Data": subject}, "Body": {"Text": {"Data": text}}}}
    return {"json": {"FromEmailAddress": sender, "Destination": {"ToAddresses": to}, "Content": content}}


def sendgrid_mail(sender, to, subject, text):
    fields = {"from": sender and {"email": sender}, "content": [{"type": "text/plain", "value": text}]}
    return {
        "json": {"personalizations": [{"to": [{"email": each} for each in to]}], "subject": subject, **fields}
    }


RESEND = Vendor(
    "resend",
    "/resend/emails",
    bearer,
    lambda sender, to, subject, text: {"json": {"from": sender, "to": to, "subject": subject, "text": text}},
    lambda response: response.json()["id"],
    lambda response: response.json()["name"],
)
SES_V1 = Vendor("ses", "/ses/", sigv4, ses_v1_mail, in_xml("MessageId"), in_xml("Code"))
SES_V2 = Vendor(
    "ses",
    "/ses/v2/email/outbound-emails",
    sigv4,
    ses_v2_mail,
    lambda response: response.json()["MessageId"],
    lambda response: response.headers["x-amzn-ErrorType"],
)
SENDGRID = Vendor(
    "sendgrid",
    "/sendgrid/v3/mail/send",
    bearer,
    sendgrid_mail,
    lambda response: response.headers["X-Message-Id"],
    lambda response: response.json()["errors"][0]["field"],
)
POSTMARK = Vendor(
    "postmark",
    "/postmark/email",
    lambda key: {"X-Postmark-Server-Token": key},
    lambda sender, to, subject, text: {
        "json": {"From": sender, "To": ",".join(to), "Subject": subject, "TextBody": text}
    },
    lambda response: response.json()["MessageID"],
    lambda response: response.json()["ErrorCode"],
)
MAILGUN = Vendor(
    "mailgun",
    "/mailgun/v3/mg.example.com/messages",
    basic,
    lambda sender, to, subject, text: {
        "data": given({"from": sender, "to": to, "subject": subject, "text": text})
    },
    lambda response: response.json()["id"],
    lambda response: response.json()["message"].split()[0],
)
ALL = {
    "resend": RESEND,
    "ses v1": SES_V1,
    "ses v2": SES_V2,
    "sendgrid": SENDGRID,
    "postmark": POSTMARK,
    "mailgun": MAILGUN,
}
