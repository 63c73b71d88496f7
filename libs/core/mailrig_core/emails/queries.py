"""Finding emails, and waiting for them. A read is the projection, plus what the log holds after it."""

import asyncio
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from uuid import UUID

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.recent import RecentEmails
from mailrig_core.emails.records import Email
from mailrig_core.emails.waits import Wait
from mailrig_core.errors import NotFound
from mailrig_core.mailboxes.records import MailboxQueries
from mailrig_core.paging import Page, page_of
from mailrig_runtime.database import Document
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.projections.matching import matcher
from mailrig_runtime.projections.view import View


def id_condition(given: str) -> Document | str:
    """Matches a UUID with or without its hyphens, `msg_` before it, or its first 18 digits alone."""
    digits = given.lower().removeprefix("msg_").replace("-", "")
    if not re.fullmatch(r"[0-9a-f]{18}(?:[0-9a-f]{14})?", digits):
        return ""
    lowest, highest = (str(UUID(digits.ljust(32, filler))) for filler in "0f")
    return lowest if lowest == highest else {"$gte": lowest, "$lte": highest}


@dataclass(frozen=True, slots=True)
class _Read:
    """How one read is split, at one moment of the log."""

    org: str
    wanted: EmailFilter
    projected: int
    """The database answers up to this sequence. With zero it is not asked."""
    recent: list[Document]
    """The matches after that."""
    end: int
    is_known_to_exist: bool

    def where(self, through: int | None) -> Document:
        return self.wanted.where(self.org) | ({} if through is None else {"sequence": {"$lte": through}})


class EmailQueries:
    def __init__(self, view: View, mailboxes: MailboxQueries) -> None:
        self._view = view
        self._mailboxes = mailboxes
        self._recent = RecentEmails()
        view.tail.followers.append(self._recent)

    async def get(self, org: str, email_id: str) -> Email:
        """Takes the id as any dialect spells it."""
        await self._view.reach_tail()
        scope, where = self._recent.scope(org), {"_id": id_condition(email_id), "org": org}
        is_whole_id = isinstance(where["_id"], str)
        found = (is_whole_id and scope.emails.get(str(where["_id"]))) or await self._view.read(
            lambda db: db["emails"].find_one(where), scope.horizon if is_whole_id else None
        )
        if not found:
            raise NotFound("Email")
        return Email.model_validate(found)

    async def find(self, org: str, wanted: EmailFilter) -> Page[Email]:
        await self._view.reach_tail()
        return _page(wanted, await self._documents(self._split(org, wanted)))

    async def count(self, org: str, wanted: EmailFilter) -> int:
        await self._view.reach_tail()
        return await self._count(self._split(org, wanted))

    async def wait(self, org: str, wanted: EmailFilter, minimum: int, seconds: float) -> Page[Email]:
        """Answers once `minimum` emails match or the time is up."""
        deadline, is_over = asyncio.get_running_loop().time() + seconds, False
        wait = Wait(org, wanted)
        with self._recent.telling(wait, _scope_of(org, wanted)):
            while True:
                await self._view.reach_tail()
                wait.restart()
                read = self._split(org, wanted, wait.matches)
                found = await self._documents(read)
                if is_over or len(found) >= minimum:
                    return _page(wanted, found)
                # The database may have shown an email that the tail is yet to come to.
                count = sum(each["sequence"] <= read.end for each in found)
                if len(found) > wanted.limit and (count := await self._count(read, minimum)) >= minimum:
                    return _page(wanted, found)
                is_over = not await self._is_woken(wait, minimum - count, deadline)
                if not wait.is_stale:
                    return _page(wanted, [*wait.found, *found])

    async def _is_woken(self, wait: Wait, needed: int, deadline: float) -> bool:
        if self._view.closing:
            # Not an early 200, which would say that no mail came in time.
            raise Unavailable("this replica is shutting down")
        try:
            async with asyncio.timeout_at(deadline):
                await wait.until(needed)
        except TimeoutError:
            # What was acknowledged in time counts, though it may not have come here yet.
            await self._view.note_head()
            await self._view.reach_tail()
            return False
        return True

    def _split(
        self, org: str, wanted: EmailFilter, matches: Callable[[Document], bool] | None = None
    ) -> _Read:
        scope, end = self._recent.scope(_scope_of(org, wanted)), self._view.tail.position
        # The database takes all that it has by now, since it has the indexes.
        projected = scope.horizon and max(scope.horizon, min(self._view.position, end))
        if wanted.skip:
            projected = end
        newer = scope.after(projected)
        recent = list(filter(matches or matcher(wanted.where(org)), newer)) if newer else []
        return _Read(org, wanted, projected, recent, end, wanted.mailbox is None or scope.org == org)

    async def _documents(self, read: _Read) -> list[Document]:
        """At least one more than a page, if there are so many."""
        wanted, stored = read.wanted, []
        if read.projected:
            # A batch is not written in order, and a follower must not pass over one that is still missing.
            where = read.where(read.end if wanted.in_stored_order else None)
            options = {"sort": wanted.order, "hint": wanted.index, "skip": wanted.skip}
            size = wanted.limit + 1
            stored = await self._view.read(
                lambda db: db["emails"].find(where, limit=size, batch_size=size + 1, **options).to_list(size),
                read.projected,
            )
        found = _distinct([*read.recent, *stored])
        if not found and not read.is_known_to_exist:
            await self._mailboxes.get(read.org, str(wanted.mailbox))
        return found

    async def _count(self, read: _Read, most: int = 2**62) -> int:
        where, index = read.where(read.projected), read.wanted.index
        stored = read.projected and await self._view.read(
            lambda db: db["emails"].count_documents(where, limit=most, hint=index), read.projected
        )
        return stored + len(read.recent)


def _scope_of(org: str, wanted: EmailFilter) -> str:
    return org if wanted.mailbox is None else wanted.mailbox.lower()


def _distinct(documents: Iterable[Document]) -> list[Document]:
    return list({each["_id"]: each for each in documents}.values())


def _page(wanted: EmailFilter, documents: list[Document]) -> Page[Email]:
    ordered = sorted(
        _distinct(documents), key=lambda each: [each[name] * sign for name, sign in wanted.order]
    )
    return page_of([Email.model_validate(each) for each in ordered[: wanted.limit + 1]], wanted.limit)
