"""Which emails are wanted, as one query. MongoDB runs it on the projection, and `matcher` on the tail."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from uuid import UUID

import idna

from mailrig_core.emails.records import Status
from mailrig_core.paging import DEFAULT_PAGE, NEWEST_FIRST, between, older_than, read_cursor
from mailrig_core.search.language import Search
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.matching import containing


@dataclass(frozen=True, slots=True)
class EmailFilter:
    mailbox: str | None
    """None for all of the org's."""
    status: Status | None = None
    to: str | None = None
    addressee: str | None = None
    """Like `to`, but of a message that landed in several mailboxes it takes this address's own copy."""
    id_prefix: str | None = None
    """The first digits of the id, without hyphens."""
    ids: Sequence[str] | None = None
    sequences: Sequence[int] | None = None
    from_address: str | None = None
    subaddress: str | None = None
    subject: str | None = None
    subject_in_any_case: str | None = None
    search: Search | None = None
    read: bool | None = None
    subaddress_prefix: str | None = None
    received_after: int | None = None
    received_until: int | None = None
    after_sequence: int | None = None
    other_than: "EmailFilter | None" = None
    """Leaves out what that one matches, apart from its search of the text."""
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
        return (
            self.status in ("sent", "failed")
            or self.read is not None
            or bool(self.search and self.search.is_about_marks)
        )

    @property
    def needs_text(self) -> bool:
        return bool(self.search and self.search.needs_text)

    @property
    def index(self) -> str:
        """Left to choose, MongoDB would go by a plan that it had made for another mailbox."""
        scope = "org" if self.mailbox is None else "mailbox"
        choices = (
            (self.id_prefix or self.ids is not None, "_id_"),
            (self.needs_text, scope),
            (self.sequences is not None, f"{scope} sequence"),
            (self.to or self.addressee, f"{scope} lower_to"),
            (self.after_sequence, f"{scope} sequence"),
            (self.mailbox and self.subaddress, "mailbox subaddresses"),
            (self.mailbox and self.from_address, "mailbox lower_from"),
            (self.in_stored_order and self.received_after is None, f"{scope} sequence"),
        )
        return next((name for is_given, name in choices if is_given), scope)

    def where(self, org: str, has_text: bool = True) -> Document:
        """Without `has_text`, it leaves out a search that needs the text."""
        # A send that was turned away is found by its id alone.
        return {"$and": [*self._conditions(has_text), {"org": org, "refused": {"$exists": False}}]}

    def _conditions(self, has_text: bool) -> Iterator[Document]:
        if self.to:
            yield {"lower_to": {"$in": _address_spellings(self.to)}}
        if self.addressee:
            yield {"lower_to": (spelt := {"$in": _address_spellings(self.addressee)})}
            yield {"$nor": [{"served_apart": spelt}]}
        if self.id_prefix:
            yield {"_id": ids_starting_with(self.id_prefix)}
        if self.ids is not None:
            yield {"_id": {"$in": list(self.ids)}}
        if self.sequences is not None:
            yield {"sequence": {"$in": list(self.sequences)}}
        if self.subject_in_any_case:
            yield {"heading.subject": containing(self.subject_in_any_case) | {"$options": "i"}}
        if self.subject:
            yield {"heading.subject": containing(self.subject)}
        if self.from_address:
            yield {"lower_from": {"$in": _address_spellings(self.from_address)}}
        if self.subaddress:
            yield {"subaddresses": {"$in": _spellings(self.subaddress)}}
        if start := self.subaddress_prefix:
            yield {"subaddresses": {"$elemMatch": {"$gte": start, "$lt": f"{start}\U0010ffff"}}}
        if self.status:
            yield {"status": self.status}
        if self.read is not None:
            yield {"read": self.read}
        if span := between(self.received_after, self.received_until):
            yield {"time": span}
        if self.after_sequence is not None:
            yield {"sequence": {"$gt": self.after_sequence}}
        if self.cursor is not None:
            stored_later = {"sequence": {"$gt": read_cursor(self.cursor)[1]}}
            yield stored_later if self.in_stored_order else older_than(self.cursor)
        if self.mailbox is not None:
            yield {"mailbox": self.mailbox.lower()}
        if self.other_than:
            # Every email has an id, so a filter with no conditions leaves out all.
            yield {"$nor": [{"$and": [*self.other_than._conditions(False), {"_id": {"$exists": True}}]}]}
        if self.search and (has_text or not self.needs_text):
            yield from self.search.conditions


def ids_starting_with(digits: str) -> Document:
    lowest, highest = (str(UUID(digits.ljust(32, filler))) for filler in "0f")
    return {"$gte": lowest, "$lte": highest}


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
