"""Finding emails, and waiting for them."""

import asyncio
import re
from dataclasses import dataclass
from uuid import UUID

from mailrig_core.emails.records import Email, Status
from mailrig_core.errors import NotFound
from mailrig_core.mailboxes.records import MailboxQueries
from mailrig_core.paging import DEFAULT_PAGE, Page, between, older_than, read_page
from mailrig_runtime.database import Document
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.projections.view import View

_SEARCHED = ("heading.subject", "lower_from", "lower_to")


@dataclass(frozen=True, slots=True)
class EmailFilter:
    mailbox: str | None
    """None for all of the org's."""
    status: Status | None = None
    to: str | None = None
    from_address: str | None = None
    subaddress: str | None = None
    subject: str | None = None
    search: str | None = None
    """Words that are each in the subject or an address, in any case."""
    subaddress_prefix: str | None = None
    received_after: int | None = None
    received_until: int | None = None
    after_sequence: int | None = None
    skip: int = 0
    cursor: str | None = None
    limit: int = DEFAULT_PAGE

    def where(self, org: str) -> Document:
        where: Document = {"org": org, **older_than(self.cursor)}
        if self.mailbox is not None:
            where["mailbox"] = self.mailbox.lower()
        for word in (self.search or "").replace("\0", " ").split():
            pattern = {"$regex": re.escape(word), "$options": "i"}
            where.setdefault("$and", []).append({"$or": [{field: pattern} for field in _SEARCHED]})
        # A send that was turned away is found by its id alone.
        where["refused"] = {"$exists": False}
        if self.status:
            where["status"] = self.status
        if self.to:
            where["lower_to"] = _spelled(self.to.lower())
        if self.from_address:
            where["lower_from"] = _spelled(self.from_address.lower())
        if self.subaddress:
            where["subaddresses"] = _spelled(self.subaddress)
        if self.subject:
            # `$literal`, or a subject that starts with `$` would name a field.
            where["$expr"] = {
                "$gte": [{"$indexOfBytes": ["$heading.subject", {"$literal": self.subject}]}, 0]
            }
        if self.subaddress_prefix:
            # A range, since the prefix is text and not a pattern.
            start = self.subaddress_prefix
            within = {"$elemMatch": {"$gte": start, "$lt": f"{start}\U0010ffff"}}
            where.setdefault("$and", []).append({"subaddresses": within})
        if span := between(self.received_after, self.received_until):
            where["time"] = span
        if self.after_sequence is not None:
            where["sequence"] = {"$gt": self.after_sequence}
        return where


def _spelled(text: str) -> Document | str:
    """A `+` that was not encoded arrives in a query string as a space."""
    return {"$in": [text, text.replace(" ", "+")]} if " " in text else text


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

    async def get(self, org: str, email_id: str) -> Email:
        """Takes the id as any dialect spells it."""
        where = {"_id": id_condition(email_id), "org": org}
        if found := Email.from_found(await self._view.read(lambda db: db["emails"].find_one(where))):
            return found
        raise NotFound("Email")

    async def find(self, org: str, wanted: EmailFilter) -> Page[Email]:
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
                    await self._view.catch_up()
                    break
        return await self.find(org, wanted)

    async def count(self, org: str, wanted: EmailFilter, most: int = 2**62) -> int:
        where = wanted.where(org)
        count = await self._view.read(lambda db: db["emails"].count_documents(where, limit=most))
        if not count and wanted.mailbox is not None:
            await self._mailboxes.get(org, wanted.mailbox)
        return count
