"""The `mailboxes` collection."""

from collections.abc import Iterator

from pymongo import IndexModel

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.mailboxes import (
    CleanupCancelled,
    CleanupScheduled,
    MailboxCreated,
    MailboxDisabled,
    MailboxEnabled,
    MailboxErased,
)
from mailrig_core.errors import NotFound
from mailrig_core.paging import NEWEST_FIRST, Page, older_than, read_page
from mailrig_core.records import Dated
from mailrig_runtime.projections.definition import Change, Delete, Insert, set_latest
from mailrig_runtime.projections.view import View

COLLECTIONS = {"mailboxes": [IndexModel([("org", 1), *NEWEST_FIRST])]}


class Mailbox(Dated):
    label: str | None
    enabled: bool
    is_automatic: bool
    cleanup_at: int | None = None


def apply(event: Event, sequence: int) -> Iterator[Change]:
    match event:
        case MailboxCreated():
            fields = event.model_dump(include={"org", "label", "is_automatic"})
            fields |= {"time": event.occurred_at, "sequence": sequence}
            yield Insert("mailboxes", {"_id": event.mailbox, "enabled": True, **fields})
        case MailboxEnabled() | MailboxDisabled():
            yield set_latest("mailboxes", event.mailbox, sequence, enabled=isinstance(event, MailboxEnabled))
        case CleanupScheduled():
            yield set_latest("mailboxes", event.mailbox, sequence, cleanup_at=event.cleanup_at)
        case CleanupCancelled():
            yield set_latest("mailboxes", event.mailbox, sequence, cleanup_at=None)
        case MailboxErased():
            yield Delete("mailboxes", {"_id": event.erased})


class MailboxQueries:
    def __init__(self, view: View) -> None:
        self._view = view

    async def get(self, org: str, mailbox: str) -> Mailbox:
        where = {"_id": mailbox.lower(), "org": org}
        await self._view.tail.reach()
        changed_at = self._view.tail.last_change("mailbox")
        if found := await self._view.read(lambda db: db["mailboxes"].find_one(where), changed_at):
            return Mailbox.model_validate(found)
        raise NotFound("Mailbox")

    async def of_org(
        self, org: str, limit: int, cursor: str | None = None, is_automatic: bool | None = None
    ) -> Page[Mailbox]:
        where = {"org": org, **older_than(cursor)} | (
            {} if is_automatic is None else {"is_automatic": is_automatic}
        )
        return await self._view.read(lambda db: read_page(db["mailboxes"], where, limit, Mailbox))
