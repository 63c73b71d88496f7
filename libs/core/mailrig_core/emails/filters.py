"""Which emails are wanted, as one query. MongoDB runs it on the projection, and `matcher` on the tail."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import idna

from mailrig_core.emails.records import Status
from mailrig_core.paging import DEFAULT_PAGE, NEWEST_FIRST, between, older_than, read_cursor
from mailrig_runtime.database import Document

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
    in_stored_order: bool = False
    """Oldest first, as in the log. That is not the order of their times, which are taken before storing."""
    skip: int = 0
    cursor: str | None = None
    limit: int = DEFAULT_PAGE

    @property
    def order(self) -> list[tuple[str, int]]:
        return [("sequence", 1)] if self.in_stored_order else NEWEST_FIRST

    @property
    def is_about_state(self) -> bool:
        """Whether an email that does not match may come to, by a later event."""
        return self.status in ("sent", "failed")

    @property
    def index(self) -> str:
        """Left to choose, MongoDB would go by a plan that it had made for another mailbox."""
        if self.mailbox is None:
            return "org"
        choices = (
            (self.to, "mailbox lower_to"),
            (self.after_sequence, "mailbox sequence"),
            (self.subaddress, "mailbox subaddresses"),
            (self.from_address, "mailbox lower_from"),
            (self.in_stored_order and self.received_after is None, "mailbox sequence"),
        )
        return next((name for is_given, name in choices if is_given), "mailbox")

    def where(self, org: str) -> Document:
        # A send that was turned away is found by its id alone.
        return {"$and": [*self._conditions(), {"org": org, "refused": {"$exists": False}}]}

    def _conditions(self) -> Iterator[Document]:
        if self.to:
            yield {"lower_to": {"$in": _address_spellings(self.to)}}
        if self.subject:
            yield {"heading.subject": _containing(self.subject)}
        if self.from_address:
            yield {"lower_from": {"$in": _address_spellings(self.from_address)}}
        if self.subaddress:
            yield {"subaddresses": {"$in": _spellings(self.subaddress)}}
        if start := self.subaddress_prefix:
            yield {"subaddresses": {"$elemMatch": {"$gte": start, "$lt": f"{start}\U0010ffff"}}}
        for word in (self.search or "").split():
            yield {"$or": [{field: _containing(word) | {"$options": "i"}} for field in _SEARCHED]}
        if self.status:
            yield {"status": self.status}
        if span := between(self.received_after, self.received_until):
            yield {"time": span}
        if self.after_sequence is not None:
            yield {"sequence": {"$gt": self.after_sequence}}
        if self.cursor is not None:
            stored_later = {"sequence": {"$gt": read_cursor(self.cursor)[1]}}
            yield stored_later if self.in_stored_order else older_than(self.cursor)
        if self.mailbox is not None:
            yield {"mailbox": self.mailbox.lower()}


def _containing(text: str) -> Document:
    """As text, never as a pattern. MongoDB takes no NUL in one."""
    return {"$regex": re.escape(text).replace("\0", r"\x00")}


def _spellings(text: str) -> list[str]:
    """A `+` that was not encoded arrives in a query string as a space."""
    return sorted({text, text.replace(" ", "+")})


def _address_spellings(address: str) -> list[str]:
    """In lower case, with its domain in Unicode and in ASCII (RFC 5890), since mail has it either way."""
    local, at, domain = address.lower().rpartition("@")
    domains = {domain}
    if not domain.isascii() or "xn--" in domain:
        with suppress(idna.IDNAError):
            domains |= {idna.encode(domain, uts46=True).decode(), idna.decode(domain, uts46=True)}
    return sorted({f"{each}{at}{host}" for each in _spellings(local) for host in domains})
