"""How much mail a mailbox has received, and with which tags. Clients poll for it, so it is kept."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field

from mailrig_contracts.limits import MIB
from mailrig_core.emails.projection import TAGGED
from mailrig_core.emails.recent import RecentEmails
from mailrig_runtime.database import Database
from mailrig_runtime.documents import Document
from mailrig_runtime.process.cache import Cache
from mailrig_runtime.projections.view import View

_KEPT_BYTES = 16 * MIB
# This is how soon an erased email's tags leave memory.
_KEPT_SECONDS = 30
_TAG_BYTES = 150


@dataclass(frozen=True, slots=True)
class Tally:
    through: int
    """The sequence at which it held."""
    total: int = 0
    unread: int = 0
    tags: Counter[str] = field(default_factory=Counter)

    def plus(self, emails: list[Document], through: int) -> "Tally":
        added = Counter(tag for each in emails for tag in each["all_tags"])
        tags = self.tags + added if added else self.tags
        return Tally(through, self.total + len(emails), self.unread + len(emails), tags)


@dataclass(slots=True)
class _Kept:
    tally: Tally


class Tallies:
    """The caller has checked whose mailbox it is."""

    def __init__(self, view: View, recent: RecentEmails) -> None:
        self._view = view
        self._recent = recent
        self._kept = Cache(_KEPT_BYTES, _KEPT_SECONDS)

    async def of(self, mailbox: str) -> Tally:
        """New emails are added from the tail. Only after a change to older ones is the database asked."""
        await self._view.tail.reach()
        scope, end = self._recent.scope(mailbox), self._view.tail.position
        kept: _Kept | None = self._kept.get(mailbox)
        known = kept.tally if kept and scope.horizon <= kept.tally.through <= end else None
        horizon = scope.horizon
        newer = scope.after(known.through if known else horizon)
        if not known:
            known = (
                await self._view.read(lambda db: _count(db, mailbox, horizon), horizon)
                if horizon
                else Tally(0)
            )
        tally = known.plus([each for each in newer if each["status"] == "received"], end)
        if kept:
            kept.tally = tally
        else:
            self._kept.put(mailbox, _Kept(tally), _TAG_BYTES * len(tally.tags))
        return tally

    async def size(self, mailbox: str) -> int:
        """The bytes of its received emails."""
        steps: list[Document] = [
            {"$match": {"mailbox": mailbox, "status": "received"}},
            {"$group": {"_id": None, "bytes": {"$sum": "$blob.size"}}},
        ]
        found = await self._view.read(lambda db: db["emails"].aggregate(steps, hint="tally").to_list(1))
        return int(found[0]["bytes"]) if found else 0


async def _count(database: Database, mailbox: str, through: int) -> Tally:
    """From an index alone, but for the emails that have tags."""
    emails = database["emails"]
    where: Document = {"mailbox": mailbox, "status": "received", "sequence": {"$lte": through}}
    by_tag: list[Document] = [
        {"$match": where | TAGGED},
        {"$unwind": "$all_tags"},
        {"$group": {"_id": "$all_tags", "n": {"$sum": 1}}},
    ]
    read, unread, tags = await asyncio.gather(
        emails.count_documents(where | {"read": True}, hint="tally"),
        emails.count_documents(where | {"read": False}, hint="tally"),
        emails.aggregate(by_tag, hint="tagged").to_list(None),
    )
    return Tally(through, read + unread, unread, Counter({each["_id"]: each["n"] for each in tags}))
