"""The `sends` collection, with a row for each recipient, and the `blocks` collection."""

import re
from collections.abc import Iterator

from pydantic import Field
from pymongo import IndexModel

from mailrig_contracts import subjects
from mailrig_contracts.events.accounts import BlocksLifted
from mailrig_contracts.events.base import Event, Value
from mailrig_contracts.events.emails import (
    EmailQueued,
    EmailReceived,
    EmailRefused,
    EmailsErased,
    EmailStored,
    Origin,
)
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.events.outcomes import (
    EmailComplained,
    EmailDelivered,
    EmailSent,
    EmailUnsubscribed,
    Outcome,
    Reply,
)
from mailrig_contracts.patterns import regex
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.definition import Change, Delete, Insert, Update

ORDER = [("time", -1), ("_id", -1)]
COLLECTIONS = {
    "sends": [
        # With the last fields, the log and the statistics are counted from the index alone.
        IndexModel([("org", 1), *ORDER, ("account_id", 1), ("position", 1), ("delivered", 1)]),
        IndexModel([("org", 1), ("lower_to", 1), *ORDER]),
        IndexModel([("org", 1), ("lower_from", 1), *ORDER]),
        IndexModel([("org", 1), ("subject", 1), *ORDER]),
        IndexModel("email_id"),
        IndexModel("mailbox"),
    ],
    "blocks": [IndexModel([("org", 1), ("kind", 1), ("time", -1)]), IndexModel("mailbox")],
}
_SUSPICIOUS = regex(r"@|smtp|socks[45]", re.IGNORECASE)
_ROWS_OF_A_SEND = 100_000


class Row(Value):
    id: int = Field(alias="_id")
    email_id: str
    account_id: int
    time: int
    position: int
    """The recipient's place in the send, from 1."""
    sender: str
    recipient: str
    subject: str
    message_id: str | None
    body_size: int | None
    origin: Origin
    delivered: bool | None = None
    """Whether the next hop took it; None before any attempt."""
    reply: Reply | None = None


class Block(Value):
    time: int
    sender: str
    recipients: tuple[str, ...]
    subject: str
    message_id: str | None


def apply(event: Event, sequence: int) -> Iterator[Change]:
    match event:
        case EmailQueued():
            yield from _rows(event, sequence)
            if _SUSPICIOUS.search(event.heading.subject):
                yield _block(event, sequence, "subject")
        case EmailRefused():
            yield _block(event, sequence, event.cause)
        case EmailReceived() if event.moved_send:
            for recipient in event.envelope.recipients:
                yield _attempted(event.email_id, recipient, sequence, True, None)
        case Outcome() if not event.reported and not isinstance(event, EmailUnsubscribed):
            is_taken = isinstance(event, EmailSent | EmailDelivered | EmailComplained)
            reply = None if isinstance(event, EmailDelivered) else event.reply.model_dump()
            yield _attempted(event.email_id, event.recipient, sequence, is_taken, reply)
        case BlocksLifted():
            yield Delete(
                "blocks", {"org": event.org, "sender_digest": event.sender_digest, "_id": {"$lt": sequence}}
            )
        case EmailsErased():
            for name in COLLECTIONS:
                yield Delete(name, {"mailbox": event.mailbox, "email_id": {"$in": event.email_ids}})
        case MailboxErased():
            for name in COLLECTIONS:
                yield Delete(name, {"mailbox": event.erased})


def _shared(event: EmailStored) -> Document:
    return {
        **event.model_dump(include={"org", "mailbox", "email_id"}),
        "time": event.occurred_at,
        "sender": event.envelope.sender,
        "subject": event.heading.subject,
        "message_id": event.heading.message_id,
    }


def _rows(event: EmailQueued, sequence: int) -> Iterator[Insert]:
    shared = _shared(event) | event.model_dump(include={"account_id", "body_size", "origin"})
    shared |= {
        "lower_from": event.envelope.sender.lower(),
        "header_from": event.heading.from_address.lower(),
        "reply_to": event.reply_to and event.reply_to.lower(),
        "last": 0,
    }
    for position, recipient in enumerate(event.envelope.recipients, 1):
        own = {"position": position, "recipient": recipient, "lower_to": recipient.lower()}
        yield Insert("sends", {"_id": sequence * _ROWS_OF_A_SEND + position, **shared, **own})


def _attempted(
    email_id: str, recipient: str, sequence: int, delivered: bool, reply: Document | None
) -> Update:
    where = {"email_id": email_id, "recipient": recipient, "last": {"$lt": sequence}}
    return Update("sends", where, {"$set": {"delivered": delivered, "reply": reply, "last": sequence}})


def _block(event: EmailStored, sequence: int, kind: str) -> Insert:
    own = {
        "kind": kind,
        "recipients": event.envelope.recipients,
        "sender_digest": subjects.digest(event.envelope.sender.lower()),
    }
    return Insert("blocks", {"_id": sequence, **_shared(event), **own})
