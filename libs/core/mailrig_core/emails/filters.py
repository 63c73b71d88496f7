"""Which emails are wanted: as a condition for MongoDB, and as a test for those in memory."""

import re
from contextlib import suppress
from dataclasses import dataclass

import idna

from mailrig_core.emails.records import Email, Status
from mailrig_core.paging import DEFAULT_PAGE, between, older_than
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
            where["lower_to"] = {"$in": _address_spellings(self.to)}
        if self.from_address:
            where["lower_from"] = {"$in": _address_spellings(self.from_address)}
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

    @property
    def is_simple(self) -> bool:
        """Whether `matches` covers it."""
        return self.search is None and self.cursor is None

    def matches(self, email: Email) -> bool:
        """Says of one of the mailbox's emails what `where` would."""
        recipients = {
            each.lower() for each in (*email.heading.to, *email.heading.cc, *email.envelope.recipients)
        }
        prefix = self.subaddress_prefix
        return (
            self.status in (None, email.status)
            and (not self.to or not recipients.isdisjoint(_address_spellings(self.to)))
            and (not self.from_address or email.from_address.lower() in _address_spellings(self.from_address))
            and (not self.subaddress or not set(email.subaddresses).isdisjoint(_spellings(self.subaddress)))
            and (not self.subject or self.subject in email.heading.subject)
            and (not prefix or any(each.startswith(prefix) for each in email.subaddresses))
            and (self.received_after is None or email.time >= self.received_after)
            and (self.received_until is None or email.time <= self.received_until)
            and (self.after_sequence is None or email.sequence > self.after_sequence)
        )


def _spellings(text: str) -> tuple[str, str]:
    """A `+` that was not encoded arrives in a query string as a space."""
    return text, text.replace(" ", "+")


def _address_spellings(address: str) -> list[str]:
    """In lower case, with its domain in Unicode and in ASCII (RFC 5890), since mail has it either way."""
    local, at, domain = address.lower().rpartition("@")
    domains = {domain}
    if not domain.isascii() or "xn--" in domain:
        with suppress(idna.IDNAError):
            domains |= {idna.encode(domain, uts46=True).decode(), idna.decode(domain, uts46=True)}
    return sorted({f"{each}{at}{host}" for each in _spellings(local) for host in domains})


def _spelled(text: str) -> Document | str:
    return {"$in": _spellings(text)} if " " in text else text
