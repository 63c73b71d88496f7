"""The `emails` collection: one document for each email, whichever way it came or went."""

from collections.abc import Iterator

from pymongo import IndexModel

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import (
    EmailQueued,
    EmailReceived,
    EmailRefused,
    EmailsErased,
    EmailStored,
)
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.events.marks import EmailsFlagged, EmailsMarked, TagsSet
from mailrig_contracts.events.outcomes import (
    EmailBounced,
    EmailComplained,
    EmailFailed,
    EmailSent,
    EmailSuppressed,
    Outcome,
)
from mailrig_core.emails.records import Status
from mailrig_core.emails.tags import with_plus_tags
from mailrig_core.paging import NEWEST_FIRST
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.definition import Change, Delete, Insert, Update, set_latest


def index_on(*fields: str) -> IndexModel:
    return IndexModel([*((field, 1) for field in fields), *NEWEST_FIRST], name=" ".join(fields))


TAGGED = {"all_tags": {"$gt": ""}}
COLLECTIONS = {
    "emails": [
        *(index_on(scope) for scope in ("org", "mailbox")),
        *(index_on(scope, "lower_to") for scope in ("org", "mailbox")),
        *(index_on("mailbox", field) for field in ("lower_from", "subaddresses")),
        IndexModel([("mailbox", 1), ("sequence", 1)], name="mailbox sequence"),
        # With the size, the space in use is summed from the index alone.
        IndexModel([("org", 1), ("sequence", 1), ("blob.size", 1)], name="org sequence"),
        IndexModel(
            [("org", 1), ("mailbox", 1), ("read", 1)], name="unread", partialFilterExpression={"read": False}
        ),
        IndexModel([("mailbox", 1), ("status", 1), ("read", 1), ("sequence", 1)], name="tally"),
        IndexModel([("mailbox", 1), ("all_tags", 1)], name="tagged", partialFilterExpression=TAGGED),
    ]
}
_COPIED = {"org", "mailbox", "heading", "envelope", "origin", "blob", "subaddresses", "verdicts", "send"}


def apply(event: Event, sequence: int, name: str = "emails") -> Iterator[Change]:
    """`name` is the collection's."""
    match event:
        case EmailQueued():
            awaited = event.envelope.recipients if event.simulated else event.outside
            yield Insert(name, {**document_of(event, sequence, "queued"), "awaited": awaited, "lost": []})
        case EmailRefused():
            yield Insert(
                name, {**document_of(event, sequence, "failed"), "reason": event.reason, "refused": True}
            )
        case EmailReceived():
            fields = document_of(event, sequence, "received")
            has_moved = event.moved_send is not None
            yield Insert(name, fields, is_in_turn=has_moved)
            if has_moved:
                yield Update(name, {"_id": event.email_id, "status": "queued"}, {"$set": fields})
        case EmailSent() | EmailComplained():
            yield Update(name, {"_id": event.email_id, "status": "queued"}, {"$set": {"status": "sent"}})
        case EmailBounced() | EmailFailed() | EmailSuppressed():
            yield _lose(event, name)
        case EmailsMarked():
            yield set_latest(name, event.email_ids, sequence, read=event.read)
        case EmailsFlagged():
            yield set_latest(name, event.email_ids, sequence, **{str(event.flag): event.is_set})
        case TagsSet():
            yield set_latest(name, event.email_id, sequence, tags=event.tags, all_tags=event.tags)
        case EmailsErased():
            yield Delete(name, {"_id": {"$in": event.email_ids}, "mailbox": event.mailbox}, is_by_id=True)
        case MailboxErased():
            yield Delete(name, {"mailbox": event.erased})


def _lose(event: Outcome, name: str) -> Update:
    """A send has failed once every outside recipient is lost, or any mailbox that it names."""
    is_failed = {
        "$or": [{"$setIsSubset": ["$awaited", "$lost"]}, {"$not": {"$setIsSubset": ["$lost", "$awaited"]}}]
    }
    return Update(
        name,
        {"_id": event.email_id, "status": {"$in": ["queued", "sent"]}},
        [
            {"$set": {"lost": {"$setUnion": ["$lost", {"$literal": [event.recipient]}]}}},
            {
                "$set": {
                    "status": {"$cond": [is_failed, "failed", "$status"]},
                    "reason": {"$cond": [is_failed, {"$literal": event.reply.text}, None]},
                }
            },
        ],
    )


def document_of(event: EmailStored, sequence: int, status: Status) -> Document:
    recipients = (*event.heading.to, *event.heading.cc, *event.envelope.recipients)
    document = event.model_dump(include=_COPIED)
    if isinstance(event, EmailReceived) and event.served_apart:
        document["served_apart"] = event.served_apart
    if isinstance(event, EmailReceived) and event.provider:
        document["provider"] = event.provider.model_dump()
    return document | {
        "_id": event.email_id,
        "status": status,
        "read": status != "received",
        "tags": event.heading.tags,
        "all_tags": with_plus_tags(
            event.heading.tags, (*recipients, event.heading.from_address), event.mailbox
        ),
        "time": event.occurred_at,
        "sequence": sequence,
        "lower_from": (event.heading.from_address or event.envelope.sender).lower(),
        "lower_to": list(dict.fromkeys(address.lower() for address in recipients)),
    }
