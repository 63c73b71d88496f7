"""Finding emails, and waiting for them. A read is the projection, plus what the log holds after it."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from mailrig_contracts.patterns import regex
from mailrig_core.emails.filters import EmailFilter, ids_starting_with
from mailrig_core.emails.recent import RecentEmails
from mailrig_core.emails.records import Email
from mailrig_core.emails.waits import Wait
from mailrig_core.errors import NotFound
from mailrig_core.mailboxes.records import MailboxQueries
from mailrig_core.paging import Page, page_of
from mailrig_core.search import records as search
from mailrig_core.search.fields import Listing, Preview
from mailrig_core.search.records import Texts
from mailrig_runtime.database import Collection
from mailrig_runtime.documents import Document
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.projections.matching import matcher
from mailrig_runtime.projections.view import View

T = TypeVar("T")
# A search reads this many new emails itself. For more, it waits for its projection.
_MOST_READ_AT_ONCE = 32
# A batch is decoded in one go, while no other request is served.
_SCANNED = 5000
_WRAPPED_ID = regex(r"<?([0-9a-f-]{32,36})@[^@]+|[0-9a-f]{16}-([0-9a-f-]{36})-000000")


def id_condition(given: str) -> Document | str:
    """Matches a UUID with or without its hyphens, `msg_` before it, or its first 18 digits alone.

    Also one that is wrapped as Mailgun's and SES's ids are.
    """
    if wrapped := _WRAPPED_ID.fullmatch(given):
        given = wrapped[1] or wrapped[2]
    digits = given.lower().removeprefix("msg_").replace("-", "")
    if not re.fullmatch(r"[0-9a-f]{18}(?:[0-9a-f]{14})?", digits):
        return ""
    return str(UUID(digits)) if len(digits) == 32 else ids_starting_with(digits)


class Place(NamedTuple):
    """Where an email is kept."""

    id: str
    mailbox: str
    sequence: int


@dataclass(frozen=True, slots=True)
class _Read:
    """How one read is split, at one moment of the log."""

    org: str
    wanted: EmailFilter
    view: View
    projected: int
    """The database answers up to this sequence. With zero it is not asked."""
    newer: list[Document]
    end: int
    is_known_to_exist: bool

    def where(self, through: int | None) -> Document:
        return self.wanted.where(self.org) | ({} if through is None else {"sequence": {"$lte": through}})

    async def ask(self, query: Callable[[Collection], Awaitable[T]]) -> T:
        name = search.COLLECTION if self.wanted.needs_text else "emails"
        return await self.view.read(lambda db: query(db[name]), self.projected)


class EmailQueries:
    def __init__(self, view: View, search_view: View, texts: Texts, mailboxes: MailboxQueries) -> None:
        self._view, self._search_view, self._tail = view, search_view, view.tail
        self._texts = texts
        self._mailboxes = mailboxes
        self.recent = RecentEmails()
        view.tail.followers.append(self.recent)
        for each in (view, search_view):
            each.on_loss.append(self.recent.restart_waits)

    async def get(self, org: str, email_id: str) -> Email:
        """Takes the id as any dialect spells it."""
        await self._tail.reach()
        scope, where = self.recent.scope(org), {"_id": id_condition(email_id), "org": org}
        is_whole_id = isinstance(where["_id"], str)
        found = (is_whole_id and scope.emails.get(str(where["_id"]))) or await self._view.read(
            lambda db: db["emails"].find_one(where), scope.horizon if is_whole_id else None
        )
        if not found:
            raise NotFound("Email")
        return Email.model_validate(found)

    async def find(self, org: str, wanted: EmailFilter) -> Page[Email]:
        await self._tail.reach()
        return _page(wanted, await self._documents(self._split(org, wanted)))

    async def count(self, org: str, wanted: EmailFilter) -> int:
        await self._tail.reach()
        return await self._count(self._split(org, wanted))

    async def places(self, org: str, wanted: EmailFilter) -> list[Place]:
        """Those of all the emails that match at this moment, whatever the filter's limit."""
        found = await self.scan(org, wanted, {"mailbox": True, "sequence": True})
        return [Place(each["_id"], each["mailbox"], each["sequence"]) for each in found]

    async def scan(self, org: str, wanted: EmailFilter, fields: Document) -> list[Document]:
        """Like `places`, with these fields. They come in no order."""
        await self._tail.reach()
        read = self._split(org, wanted, is_whole=True)
        where = read.where(read.end)
        found = await read.ask(
            lambda each: each.find(where, fields, hint=wanted.index, batch_size=_SCANNED).to_list(None)
        )
        await self._check_mailbox(read, found)
        return found

    async def previews(self, emails: Sequence[Email]) -> dict[str, Preview]:
        """By id."""
        return {name: Preview(**each) for name, each in (await self._read_ahead(emails, "preview")).items()}

    async def listings(self, emails: Sequence[Email]) -> dict[str, Listing]:
        """By id."""
        return {name: Listing(**each) for name, each in (await self._read_ahead(emails, "listing")).items()}

    async def envelopes(self, emails: Sequence[Email]) -> dict[str, bytes | None]:
        """By id, as IMAP writes them. None for one that was too long to keep."""
        return await self._read_ahead(emails, "imap_envelope")

    async def _read_ahead(self, emails: Sequence[Email], field: str) -> dict[str, Any]:
        """Those that the search projection does not have yet are read here, rather than waited for."""
        found: dict[str, Document] = {}
        if wanted := [each.id for each in emails if each.sequence <= self._search_view.position]:
            stored = await self._search_view.read(
                lambda db: db[search.COLLECTION].find({"_id": {"$in": wanted}}, [field]).to_list(None), 0
            )
            found = {each["_id"]: each for each in stored}
        missing = [each for each in emails if each.id not in found]
        found |= zip((each.id for each in missing), await each_of(missing, self._texts.of), strict=True)
        return {email_id: each[field] for email_id, each in found.items()}

    async def unread(self, org: str) -> dict[str, int]:
        """By mailbox, for those that have any."""
        steps: list[Document] = [
            {"$match": {"org": org, "read": False}},
            {"$group": {"_id": "$mailbox", "n": {"$sum": 1}}},
        ]
        groups = await self._view.read(lambda db: db["emails"].aggregate(steps, hint="unread").to_list(None))
        return {each["_id"]: each["n"] for each in groups}

    async def space(self, org: str) -> tuple[int, int]:
        """How many emails the org has, and their bytes."""
        sums = {"_id": None, "emails": {"$sum": 1}, "bytes": {"$sum": "$blob.size"}}
        steps: list[Document] = [{"$match": {"org": org}}, {"$group": sums}]
        found = await self._view.read(
            lambda db: db["emails"].aggregate(steps, hint="org sequence").to_list(1)
        )
        return (found[0]["emails"], found[0]["bytes"]) if found else (0, 0)

    async def wait(self, org: str, wanted: EmailFilter, minimum: int, seconds: float) -> Page[Email]:
        """Answers once `minimum` emails match or the time is up."""
        deadline, is_over = asyncio.get_running_loop().time() + seconds, False
        wait = Wait(org, wanted)
        with self.recent.telling(wait, _scope_of(org, wanted)):
            while True:
                await self._tail.reach()
                wait.restart()
                read = self._split(org, wanted)
                found = await self._documents(read)
                if is_over or len(found) >= minimum:
                    return _page(wanted, found)
                # The database may have shown an email that the tail is yet to come to.
                count = sum(each["sequence"] <= read.end for each in found)
                if len(found) > wanted.limit:
                    count = await self._count(read, minimum)
                is_current = True
                while count < minimum and is_current and not is_over:
                    is_current, is_over = await self._sleep(wait, minimum - count, deadline)
                    new = await self._matching(read, wait.take())
                    count, found = count + len(new), _first(wanted, [*new, *found])
                if not wait.is_stale:
                    return _page(wanted, found)

    async def _sleep(self, wait: Wait, needed: int, deadline: float) -> tuple[bool, bool]:
        """Returns whether the wait can go on as it is, and whether its time is up."""
        if self._tail.closing:
            # Not an early 200, which would say that no mail came in time.
            raise Unavailable("this replica is shutting down")
        try:
            if asyncio.get_running_loop().time() < deadline:
                async with asyncio.timeout_at(deadline):
                    return await wait.until(needed), False
        except TimeoutError:
            pass
        # What was acknowledged in time counts, though it may not have come here yet.
        await self._tail.note_head()
        await self._tail.reach()
        return True, True

    def _split(self, org: str, wanted: EmailFilter, is_whole: bool = False) -> _Read:
        """With `is_whole`, the database answers for all of it."""
        scope, end = self.recent.scope(_scope_of(org, wanted)), self._tail.position
        view = self._search_view if wanted.needs_text else self._view
        # The database takes all that it has by now, since it has the indexes and the texts.
        projected = max(scope.horizon, min(view.position, end)) if scope.horizon or wanted.needs_text else 0
        newer = scope.after(projected)
        if is_whole or wanted.skip or (wanted.needs_text and len(newer) > _MOST_READ_AT_ONCE):
            projected, newer = max(projected, scope.last), []
        return _Read(org, wanted, view, projected, newer, end, wanted.mailbox is None or scope.org == org)

    async def _matching(self, read: _Read, documents: list[Document]) -> list[Document]:
        if not documents:
            return []
        wanted = read.wanted
        found = list(filter(matcher(wanted.where(read.org, has_text=False)), documents))
        if wanted.needs_text:
            texts = await each_of([Email.model_validate(each) for each in found], self._texts.of)
            whole = (each | text for each, text in zip(found, texts, strict=True))
            found = list(filter(matcher(wanted.where(read.org)), whole))
        return found

    async def _documents(self, read: _Read) -> list[Document]:
        """At least one more than a page, if there are so many."""
        wanted, stored = read.wanted, []
        if read.projected:
            # A batch is not written in order, and a follower must not pass over one that is still missing.
            where, size = read.where(read.end if wanted.in_stored_order else None), wanted.limit + 1
            options = {"sort": wanted.order, "hint": wanted.index, "skip": wanted.skip, "limit": size}
            fields = {"search": False} if wanted.needs_text else None
            stored = await read.ask(
                lambda each: each.find(where, fields, batch_size=size + 1, **options).to_list(size)
            )
        found = _distinct([*await self._matching(read, read.newer), *stored])
        await self._check_mailbox(read, found)
        return found

    async def _count(self, read: _Read, most: int = 2**62) -> int:
        where, index = read.where(read.projected), read.wanted.index
        stored = read.projected and await read.ask(
            lambda each: each.count_documents(where, limit=most, hint=index)
        )
        return stored + len(await self._matching(read, read.newer))

    async def _check_mailbox(self, read: _Read, found: list[Document]) -> None:
        if not found and not read.is_known_to_exist:
            await self._mailboxes.get(read.org, str(read.wanted.mailbox))


def _scope_of(org: str, wanted: EmailFilter) -> str:
    return org if wanted.mailbox is None else wanted.mailbox.lower()


def _distinct(documents: Iterable[Document]) -> list[Document]:
    return list({each["_id"]: each for each in documents}.values())


def _first(wanted: EmailFilter, documents: list[Document]) -> list[Document]:
    """A page of them and one more, in order."""
    order = wanted.order
    ordered = sorted(_distinct(documents), key=lambda each: [each[name] * sign for name, sign in order])
    return ordered[: wanted.limit + 1]


def _page(wanted: EmailFilter, documents: list[Document]) -> Page[Email]:
    return page_of([Email.model_validate(each) for each in _first(wanted, documents)], wanted.limit)
