"""The `emails` collection: one document for each email, whichever way it came or went."""

from collections.abc import Iterator
from typing import Literal

from pymongo import IndexModel

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import (
    Blob,
    EmailFailed,
    EmailQueued,
    EmailReceived,
    EmailStored,
    Envelope,
    Heading,
    Origin,
    Verdicts,
)
from mailrig_core.paging import NEWEST_FIRST, Dated
from mailrig_runtime.database import Document
from mailrig_runtime.projections.definition import Announce, Change, Insert, Update

COLLECTIONS = {
    "emails": [
        IndexModel([("mailbox", 1), *NEWEST_FIRST]),
        IndexModel([("mailbox", 1), ("lower_to", 1), *NEWEST_FIRST]),
    ]
}
_COPIED = {"org", "mailbox", "heading", "envelope", "origin", "blob", "subaddresses", "verdicts"}

Status = Literal["queued", "sent", "received", "failed"]


class Email(Dated):
    mailbox: str
    status: Status
    reason: str | None = None
    heading: Heading
    envelope: Envelope
    origin: Origin
    blob: Blob
    subaddresses: tuple[str, ...]
    verdicts: Verdicts | None = None

    @property
    def subaddress(self) -> str | None:
        return self.subaddresses[0] if self.subaddresses else None


def apply(event: Event, sequence: int) -> Iterator[Change]:
    match event:
        case EmailQueued():
            yield Insert("emails", {"_id": event.email_id, **_fields(event, sequence, "queued")})
        case EmailReceived():
            fields = _fields(event, sequence, "received")
            yield Insert("emails", {"_id": event.email_id, **fields})
            if event.send and event.send.email_id == event.email_id:
                yield Update("emails", {"_id": event.email_id, "status": "queued"}, {"$set": fields})
        case EmailFailed():
            failed = {"status": "failed", "reason": event.reason}
            yield Update("emails", {"_id": event.email_id, "status": "queued"}, {"$set": failed})
        case _:
            return
    yield Announce(event.mailbox)


def _fields(event: EmailStored, sequence: int, status: Status) -> Document:
    recipients = (*event.heading.to, *event.heading.cc, *event.envelope.recipients)
    return event.model_dump(include=_COPIED) | {
        "status": status,
        "time": event.occurred_at,
        "sequence": sequence,
        "lower_from": event.heading.from_address.lower(),
        "lower_to": list(dict.fromkeys(address.lower() for address in recipients)),
    }
