"""A scope's received emails, numbered in the order of the log, for a client that stays connected."""

from array import array
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

from mailrig_contracts.events.compaction import LogCompacted
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.events.marks import Flag
from mailrig_core.commands import Commands
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.queries import Place
from mailrig_core.emails.records import Email
from mailrig_core.emails.scopes import Scope
from mailrig_core.queries import Queries
from mailrig_core.search.language import Search
from mailrig_runtime.documents import Document

MARKS: tuple[str, ...] = ("read", *get_args(Flag))
_ROW_FIELDS = dict.fromkeys(("mailbox", "sequence", "time", "blob.size", "tags", "sequences", *MARKS), True)
_ROWS_AT_ONCE = 2000
_EMAILS_AT_ONCE = 200


class Row(NamedTuple):
    """The little of an email that a long list needs."""

    place: Place
    time: int
    size: int
    marks: tuple[str, ...]
    """Those of `MARKS` that are set."""
    tags: tuple[str, ...]
    marked_at: int
    """The sequence of the last event that set a mark or the tags, or zero."""


class Roster:
    """It holds 8 bytes for an email, and changes only when it is told to, so that numbers stay put.

    The caller notes the log's head before each of its steps. What is erased is missing from every answer.
    """

    def __init__(self, commands: Commands, queries: Queries, org: str, scope: Scope) -> None:
        self.sequences = array("Q")
        """In rising order. An email's number is its position here, from 1."""
        self.watched = scope.mailbox or org
        """What to give to `Tail.watching`."""
        self._log, self._queries, self._org, self._scope = commands.runtime.log, queries, org, scope
        self._all = EmailFilter(scope.mailbox, "received", addressee=scope.addressee, in_stored_order=True)
        self._looked_at: dict[str, int] = {}
        self._highest = 0

    def is_newly_marked(self, row: Row) -> bool:
        return row.marked_at > self._looked_at["marks"]

    async def add_new(self) -> int:
        """Returns how many came."""
        now = await self._now()
        for look in ("erased", "marks"):
            self._looked_at.setdefault(look, now)
        scope, new = self._queries.emails.recent.scope(self.watched), []
        if max(scope.last, scope.horizon) > self._looked_at.get("new", -1):
            new = await self._scan(replace(self._all, after_sequence=self._highest or None))
            self.sequences.extend(new)
            self._highest = max(new, default=self._highest)
        self._looked_at["new"] = now
        return len(new)

    async def drop_erased(self) -> list[int]:
        """Returns the numbers that they had, highest first."""
        now, numbers, known = await self._now(), [], self._where([])
        is_in_doubt = (
            self._may_have_changed("erased") and await self._last_erasure() > self._looked_at["erased"]
        )
        if is_in_doubt and await self._queries.emails.count(self._org, known) != len(self.sequences):
            left = set(await self._scan(known))
            numbers = [number for number, each in enumerate(self.sequences, 1) if each not in left]
            self.sequences = array("Q", filter(left.__contains__, self.sequences))
        self._looked_at["erased"] = now
        return numbers[::-1]

    async def newly_marked(self) -> list[int]:
        """The sequences of those whose marks or tags were set since the last call."""
        now, found = await self._now(), []
        if self._may_have_changed("marks"):
            since = {"$gt": self._looked_at["marks"]}
            found = await self.matching(
                [{"$or": [{f"sequences.{each}": since} for each in (*MARKS, "tags")]}]
            )
        self._looked_at["marks"] = now
        return found

    async def matching(self, conditions: Sequence[Document], needs_text: bool = False) -> list[int]:
        """Their sequences, in order."""
        return await self._scan(self._where(conditions, needs_text))

    async def rows(self, sequences: Sequence[int]) -> AsyncIterator[list[Row]]:
        """In batches and in order. No blob is read."""
        for start in range(0, len(sequences), _ROWS_AT_ONCE):
            wanted = replace(self._all, sequences=sequences[start : start + _ROWS_AT_ONCE])
            found = await self._queries.emails.scan(self._org, wanted, _ROW_FIELDS)
            yield sorted(map(_row, found), key=lambda row: row.place.sequence)

    async def emails(self, sequences: Sequence[int]) -> AsyncIterator[Sequence[Email]]:
        """Like `rows`, with all that is known of each."""
        for start in range(0, len(sequences), _EMAILS_AT_ONCE):
            some = sequences[start : start + _EMAILS_AT_ONCE]
            wanted = replace(self._all, sequences=some, limit=len(some))
            yield (await self._queries.emails.find(self._org, wanted)).records

    async def next_sequence(self) -> int:
        """Above that of every email that was ever here. It stands still until one comes or is erased."""
        last_erasure = await self._last_erasure()
        # No email that is stored before that may be left unlisted.
        await self._queries.tail.note_head()
        await self.add_new()
        return max(self._highest, last_erasure) + 1

    async def _last_erasure(self) -> int:
        erasures = [f"{EmailsErased.event}.{self._org}.{self._scope.mailbox or '*'}"]
        erasures += [] if self._scope.mailbox else [f"{MailboxErased.event}.*.{self._org}"]
        # Last, since it takes the place of old tombstones.
        return max([await self._log.head(each) for each in (*erasures, f"{LogCompacted.event}.*")])

    async def _now(self) -> int:
        await self._queries.tail.reach()
        return self._queries.tail.position

    def _may_have_changed(self, look: str) -> bool:
        horizon = self._queries.emails.recent.scope(self.watched).horizon
        return bool(self.sequences) and horizon > self._looked_at[look]

    def _where(self, conditions: Sequence[Document], needs_text: bool = False) -> EmailFilter:
        known = {"sequence": {"$lte": self._highest}}
        return replace(self._all, search=Search((known, *conditions), needs_text, is_about_marks=True))

    async def _scan(self, wanted: EmailFilter) -> list[int]:
        found = await self._queries.emails.scan(self._org, wanted, {"sequence": True, "_id": False})
        return sorted(each["sequence"] for each in found)


def _row(document: Document) -> Row:
    return Row(
        Place(document["_id"], document["mailbox"], document["sequence"]),
        document["time"],
        document["blob"]["size"],
        tuple(filter(document.get, MARKS)),
        tuple(document["tags"]),
        max(document.get("sequences", {}).values(), default=0),
    )
