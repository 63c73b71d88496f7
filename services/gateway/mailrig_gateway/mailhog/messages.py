"""An email in MailHog's shape."""

from datetime import UTC, datetime
from email.utils import format_datetime
from typing import Any

from mailrig_contracts import clock
from mailrig_core.emails.reading import Reading
from mailrig_core.emails.records import Email
from mailrig_gateway.http.replies import Encoded
from mailrig_gateway.mailhog.parts import CUT


async def message_of(reading: Reading, email: Email, domain: str) -> dict[str, Any]:
    cut, envelope, helo = await reading.parsed(email, CUT), email.envelope, email.origin.helo or ""
    return {
        "ID": email.id,
        "From": _path(envelope.sender),
        "To": [_path(each) for each in envelope.recipients],
        "Content": {
            "Headers": _with_trace(cut.headers, email, f"from {helo} by {domain} (mailrig)"),
            "Body": Encoded(cut.body),
            "Size": cut.size,
            "MIME": None,
        },
        "Created": clock.to_iso(email.time),
        "MIME": Encoded(cut.mime),
        "Raw": {"From": envelope.sender, "To": envelope.recipients, "Data": Encoded(cut.data), "Helo": helo},
    }


def _path(address: str) -> dict[str, Any]:
    local, at, domain = address.rpartition("@")
    return {"Relays": None, "Mailbox": local if at else address, "Domain": domain if at else "", "Params": ""}


def _with_trace(written: dict[str, list[str]], email: Email, hop: str) -> dict[str, list[str]]:
    """MailHog adds these to every message, and suites read them."""
    headers, names = dict(written), {name.lower(): name for name in written}
    if "message-id" not in names:
        headers["Message-ID"] = [email.id]
    date = format_datetime(datetime.fromtimestamp(email.time / clock.SECOND, UTC))
    added = {"Received": f"{hop} id {email.id}; {date}", "Return-Path": f"<{email.envelope.sender}>"}
    for usual, value in added.items():
        name = names.get(usual.lower(), usual)
        headers[name] = [*headers.get(name, ()), value]
    return headers
