"""An email's parsed content, as the native API shapes it."""

from collections.abc import Iterable
from typing import Any

from pydantic import Field

from mailrig_core.emails.parses import Parsed
from mailrig_core.emails.providers import NO_DATA, ProviderData
from mailrig_core.emails.records import Email
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.replies import Encoded
from mailrig_gateway.http.schemas import Body
from mailrig_mail.headers.addresses import Address as Written


class Envelope(Body):
    from_: str
    to: tuple[str, ...]


class Anchor(Body):
    href: str
    text: str


class Address(Body):
    name: str
    address: str


class Addresses(Body):
    from_: list[Address]
    to: list[Address]
    cc: list[Address]
    bcc: list[Address]
    reply_to: list[Address]


class Attachment(Body):
    filename: str | None
    content_type: str
    size: int
    content_id: str | None
    inline: bool
    url: str


class Provider(Body):
    """What came with a mail through a vendor's sending API."""

    vendor: str = Field(examples=["resend", "ses", "sendgrid", "postmark", "mailgun"])
    id: str = Field(description="The id that the vendor's SDK returned.")
    template_id: str | None
    template_data: dict[str, Any] | None
    metadata: dict[str, Any]
    scheduled_at: str | None = Field(description="In ISO 8601, or else as the request wrote it.")


class EmailContent(Body):
    html: str | None
    text: str | None
    subject: str
    from_: str
    to: tuple[str, ...]
    cc: tuple[str, ...]
    addresses: Addresses
    envelope: Envelope
    links: tuple[str, ...]
    anchors: list[Anchor]
    urls: tuple[str, ...]
    action_link: str | None
    codes: tuple[str, ...]
    attachments: list[Attachment]
    headers: dict[str, str]
    warnings: tuple[str, ...]
    spf_result: str | None = None
    dkim_result: str | None = None
    dmarc_result: str | None = None
    provider: Provider | None = None


def verdicts_of(email: Email) -> dict[str, Any]:
    return {f"{check}_result": result for check, result in email.verdicts or ()}


def content_fields(call: Call, email: Email, parsed: Parsed, data: ProviderData) -> dict[str, Any]:
    """An `EmailContent` for `json_reply`. Every test waits for this, and the models would double its cost."""
    bulk, content = parsed
    named, verdicts = content.addresses, email.verdicts
    headers: dict[str, list[str]] = {}
    for header in content.headers:
        headers.setdefault(header.name.lower(), []).append(header.value)
    return {
        "html": Encoded(bulk.html),
        "text": Encoded(bulk.text),
        "subject": email.heading.subject,
        "from": email.from_address,
        "to": email.to,
        "cc": email.heading.cc,
        "addresses": {
            "from": _addresses(named.from_),
            "to": _addresses(named.to),
            "cc": _addresses(named.cc),
            "bcc": _addresses(named.bcc),
            "replyTo": _addresses(named.reply_to),
        },
        "envelope": {"from": email.envelope.sender, "to": email.envelope.recipients},
        "links": Encoded(bulk.links),
        "anchors": Encoded(bulk.anchors),
        "urls": Encoded(bulk.urls),
        "actionLink": content.action_link,
        "codes": content.codes,
        "attachments": [
            {
                "filename": each.filename,
                "contentType": each.content_type,
                "size": each.size,
                "contentId": each.content_id,
                "inline": each.inline,
                "url": call.links.attachment(call.base_url, email, index),
            }
            for index, each in enumerate(content.attachments)
        ],
        "headers": {name: ", ".join(values) for name, values in headers.items()},
        "warnings": content.warnings,
        "spfResult": verdicts.spf if verdicts else None,
        "dkimResult": verdicts.dkim if verdicts else None,
        "dmarcResult": verdicts.dmarc if verdicts else None,
        "provider": _provider(email, data),
    }


def _provider(email: Email, data: ProviderData) -> dict[str, Any] | None:
    if not (provider := email.provider):
        return None
    return {
        "vendor": provider.vendor,
        "id": provider.id,
        "templateId": provider.template_id,
        "templateData": Encoded(data.template_data),
        "metadata": Encoded(data.metadata),
        "scheduledAt": provider.scheduled_at,
    }


def without_bulk(call: Call, email: Email, parsed: Parsed) -> EmailContent:
    empty = {"html": None, "text": None, "links": (), "anchors": (), "urls": (), "provider": None}
    return EmailContent.model_validate(content_fields(call, email, parsed, NO_DATA) | empty)


def _addresses(written: Iterable[Written]) -> list[dict[str, str]]:
    return [{"name": each.name, "address": each.address} for each in written]
