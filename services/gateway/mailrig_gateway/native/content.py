"""An email's parsed content, as the native API shapes it."""

from mailrig_core.emails.records import Email
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body


class Envelope(Body):
    from_: str
    to: tuple[str, ...]


class EmailContent(Body):
    html: str | None
    text: str | None
    subject: str
    from_: str
    to: tuple[str, ...]
    cc: tuple[str, ...]
    envelope: Envelope
    links: tuple[str, ...]
    headers: dict[str, str]
    spf_result: str | None = None
    dkim_result: str | None = None
    dmarc_result: str | None = None


async def content_of(call: Call, email: Email) -> EmailContent:
    content = await call.queries.reader.content(email)
    headers: dict[str, list[str]] = {}
    for header in content.headers:
        headers.setdefault(header.name.lower(), []).append(header.value)
    return EmailContent(
        html=content.html,
        text=content.text,
        subject=email.heading.subject,
        from_=email.heading.from_address,
        to=email.heading.to,
        cc=email.heading.cc,
        envelope=Envelope(from_=email.envelope.sender, to=email.envelope.recipients),
        links=content.links,
        headers={name: ", ".join(values) for name, values in headers.items()},
    )
