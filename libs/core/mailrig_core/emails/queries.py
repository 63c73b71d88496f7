"""Finding emails, and waiting for them."""

import asyncio
import re
from uuid import UUID

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.recent import RecentEmails
from mailrig_core.emails.records import Email
from mailrig_core.errors import NotFound
from mailrig_core.mailboxes.records import MailboxQueries
from mailrig_core.paging import Page, page_of, read_page
from mailrig_runtime.database import Document
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.projections.view import View


def id_condition(given: str) -> Document | str:
    """Matches a UUID with or without its hyphens, `msg_` before it, or its first 18 digits alone."""
    digits = given.lower().removeprefix("msg_").replace("-", "")
    if not re.fullmatch(r"[0-9a-f]{18}(?:[0-9a-f]{14})?", digits):
        return ""
    lowest, highest = (str(UUID(digits.ljust(32, filler))) for filler in "0f")
    return lowest if lowest == highest else {"$gte": lowest, "$lte": highest}


class EmailQueries:
    def __init__(self, view: View, mailboxes: MailboxQueries) -> None:
        self._view = view
        self._mailboxes = mailboxes
        self._recent = RecentEmails(view)

    async def get(self, org: str, email_id: str) -> Email:
        """Takes the id as any dialect spells it."""
        where = {"_id": id_condition(email_id), "org": org}
        if found := Email.from_found(await self._view.read(lambda db: db["emails"].find_one(where))):
            return found
        raise NotFound("Email")

    async def find(self, org: str, wanted: EmailFilter) -> Page[Email]:
        if (recent := await self._recent.find(org, wanted)) is not None:
            return page_of(recent[wanted.skip :], wanted.limit)
        where = wanted.where(org)
        page = await self._view.read(
            lambda db: read_page(db["emails"], where, wanted.limit, Email, wanted.skip)
        )
        if not page.records and wanted.mailbox is not None:
            await self._mailboxes.get(org, wanted.mailbox)
        return page

    async def wait(self, org: str, wanted: EmailFilter, minimum: int, seconds: float) -> Page[Email]:
        """Answers once `minimum` emails match or the time is up. Between changes it does nothing."""
        deadline = asyncio.get_running_loop().time() + seconds
        with self._view.watches.open((wanted.mailbox or org).lower()) as watch:
            while True:
                if minimum <= wanted.limit:
                    page = await self.find(org, wanted)
                    missing = minimum - len(page.records)
                    if missing <= 0:
                        return page
                elif not (missing := minimum - await self.count(org, wanted, minimum)):
                    break
                if self._view.closing:
                    # Not an early 200, which would say that no mail came in time.
                    raise Unavailable("this replica is shutting down")
                try:
                    async with asyncio.timeout_at(deadline):
                        await watch.changes(missing)
                except TimeoutError:
                    await self._view.note_head()
                    break
        return await self.find(org, wanted)

    async def count(self, org: str, wanted: EmailFilter, most: int = 2**62) -> int:
        if (recent := await self._recent.find(org, wanted)) is not None:
            return min(len(recent), most)
        where = wanted.where(org)
        count = await self._view.read(lambda db: db["emails"].count_documents(where, limit=most))
        if not count and wanted.mailbox is not None:
            await self._mailboxes.get(org, wanted.mailbox)
        return count
