"""An email's parsed content, as the native API shapes it."""

from dataclasses import asdict
from typing import Any

from mailrig_core.emails.parses import Parsed
from mailrig_core.emails.records import Email
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.replies import Encoded
from mailrig_gateway.http.schemas import Body
from mailrig_mail.reading.content import Content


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


def verdicts_of(email: Email) -> dict[str, Any]:
    return {f"{check}_result": result for check, result in email.verdicts or ()}


def content_fields(call: Call, email: Email, parsed: Parsed) -> dict[str, Any]:
    """An `EmailContent`, for `json_reply`."""
    bulk = parsed.bulk
    return without_bulk(call, email, parsed.rest).model_dump() | {
        "html": Encoded(bulk.html),
        "text": Encoded(bulk.text),
        "links": Encoded(bulk.links),
        "anchors": Encoded(bulk.anchors),
        "urls": Encoded(bulk.urls),
    }


def without_bulk(call: Call, email: Email, content: Content) -> EmailContent:
    headers: dict[str, list[str]] = {}
    for header in content.headers:
        headers.setdefault(header.name.lower(), []).append(header.value)
    return EmailContent(
        html=None,
        text=None,
        subject=email.heading.subject,
        from_=email.from_address,
        to=email.to,
        cc=email.heading.cc,
        addresses=Addresses.model_validate(content.addresses, from_attributes=True),
        envelope=Envelope(from_=email.envelope.sender, to=email.envelope.recipients),
        links=(),
        anchors=[],
        urls=(),
        action_link=content.action_link,
        codes=content.codes,
        attachments=[
            Attachment(**asdict(attachment), url=call.links.attachment(call.base_url, email, index))
            for index, attachment in enumerate(content.attachments)
        ],
        headers={name: ", ".join(values) for name, values in headers.items()},
        warnings=content.warnings,
        **verdicts_of(email),
    )
