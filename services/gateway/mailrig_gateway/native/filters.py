"""The query of `GET /api/messages`."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from mailrig_contracts import clock
from mailrig_contracts.patterns import regex
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Status
from mailrig_core.emails.scopes import scope_of
from mailrig_core.errors import Invalid, quoted
from mailrig_core.paging import DEFAULT_PAGE, LARGEST_PAGE
from mailrig_core.search.language import read_search
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.parameters import Parameters
from mailrig_gateway.http.schemas import Body

MAILBOX_HELP = "A mailbox's id, an address (its mail, wherever it landed), `catch-all`, or `*` for all."
_LONGEST_SUBJECT = 500
_STARTS_WITH_A_DATE = regex(r"\d{4}-\d\d-\d\d(?:[T ]|$)|\d{8}T")
_OFFSET_WITHOUT_ITS_PLUS = regex(r"(:\d\d(?:[.,]\d+)?) (\d\d(?::?\d\d)?)$")
_ID_PREFIX = regex(r"[0-9a-f]{4,32}")
Sequence = Annotated[int, Field(ge=0, lt=2**62)]


class Filters(Body):
    mailbox: Annotated[str, Field(min_length=1, description=MAILBOX_HELP)]
    status: Status | None = None
    to: str | None = Field(None, description="An address in To, Cc or the envelope.")
    from_: str | None = Field(None, description="The sender's address.")
    subaddress: str | None = Field(None, description="What stands before the + of the address.")
    subject: str | None = Field(None, description="Text that the subject contains, in the same case.")
    received_after: str | None = Field(None, description="An ISO 8601 time, inclusive.")
    q: str | None = Field(None, description='A search, such as `invoice from:billing -is:read "due today"`.')
    stored_after: Sequence | None = Field(None, description="Only emails stored after this `sequence`.")
    id_prefix: str | None = Field(None, description="The first 4 or more digits of the `emailId`.")

    async def to_filter(
        self, call: Call, limit: int = DEFAULT_PAGE, cursor: str | None = None
    ) -> EmailFilter:
        subject = self.subject and self.subject.strip()
        if subject is not None and not 0 < len(subject) <= _LONGEST_SUBJECT:
            raise Invalid("subject", f"must have 1 to {_LONGEST_SUBJECT} characters, apart from outer spaces")
        for name, value in (("to", self.to), ("from", self.from_), ("subaddress", self.subaddress)):
            if value is not None and not value.strip():
                raise Invalid(name, "is empty, which would match all mail; leave it out if that is meant")
        mailbox, addressee = await scope_of(call.commands, call.queries.tail, call.org, self.mailbox)
        return EmailFilter(
            mailbox=mailbox,
            addressee=addressee,
            after_sequence=self.stored_after,
            id_prefix=None if self.id_prefix is None else _digits(self.id_prefix),
            status=self.status,
            to=self.to,
            from_address=self.from_,
            subaddress=self.subaddress,
            subject=subject,
            search=None if self.q is None else read_search(self.q),
            received_after=None if self.received_after is None else _moment(self.received_after),
            cursor=cursor or None,
            limit=limit,
        )


class MessageQuery(Filters):
    limit: Annotated[int, Field(ge=1, le=LARGEST_PAGE)] = DEFAULT_PAGE
    cursor: str | None = None
    wait: Annotated[float, Field(ge=0, allow_inf_nan=False, description="Seconds to hold for a match.")] = 0
    min: Annotated[int, Field(ge=1, le=10**9, description="How many matches end the wait.")] = 1
    include: Literal["content", "preview", "content,preview", "preview,content"] | None = None
    after_sequence: Sequence | None = Field(
        None, description="Follows the log: only emails stored after this `sequence`, oldest first."
    )

    async def wanted(self, call: Call) -> EmailFilter:
        wanted = await self.to_filter(call, self.limit, self.cursor)
        if self.after_sequence is None:
            return wanted
        after = max(self.after_sequence, self.stored_after or 0)
        return replace(wanted, after_sequence=after, in_stored_order=True)


PARAMETERS = Parameters(
    MessageQuery,
    since="receivedAfter",
    state="status",
    offset="cursor",
    id="use q=message-id:… for the header, or /api/messages/{emailId}/content",
    search="q",
    until="use q=before:…",
    marks="use q=is:unread, q=is:read or q=tag:…",
    subaddress="use subaddress for the part before the +, or q=tag:… for a tag",
)


def _digits(text: str) -> str:
    if not _ID_PREFIX.fullmatch(digits := text.strip().lower().replace("-", "")):
        raise Invalid("idPrefix", "must be the first 4 or more digits of an emailId")
    return digits


def _moment(text: str) -> int:
    written = _OFFSET_WITHOUT_ITS_PLUS.sub(r"\1+\2", text.strip().upper())
    try:
        if _STARTS_WITH_A_DATE.match(written):
            return clock.from_datetime(datetime.fromisoformat(written))
    except (ValueError, OverflowError):
        pass
    raise Invalid("receivedAfter", f"{quoted(text)} is not an ISO 8601 time such as 2026-03-08T06:33:10.634Z")
