"""The query of `GET /api/messages`."""

import re
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from mailrig_contracts import clock
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.emails.queries import EmailFilter
from mailrig_core.emails.records import Status
from mailrig_core.errors import Invalid, quoted
from mailrig_core.paging import DEFAULT_PAGE, LARGEST_PAGE
from mailrig_gateway.http.schemas import Body
from mailrig_runtime.settings import Settings

_LONGEST_SUBJECT = 500
_STARTS_WITH_A_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]|$)|\d{8}T")
_OFFSET_WITHOUT_ITS_PLUS = re.compile(r"(:\d\d(?:[.,]\d+)?) (\d\d(?::?\d\d)?)$")


class MessageQuery(Body):
    mailbox: Annotated[str, Field(min_length=1)]
    status: Status | None = None
    to: str | None = None
    from_: str | None = None
    subaddress: str | None = None
    subject: str | None = None
    received_after: str | None = None
    limit: Annotated[int, Field(ge=1, le=LARGEST_PAGE)] = DEFAULT_PAGE
    cursor: str | None = None
    wait: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0
    min: Annotated[int, Field(ge=1, le=10**9)] = 1
    include: Literal["content"] | None = None

    def to_filter(self, settings: Settings) -> EmailFilter:
        if self.wait > (limit := settings.max_wait_seconds):
            raise Invalid("wait", str(LimitExceeded("the wait in seconds", limit, "max_wait_seconds")))
        subject = self.subject and self.subject.strip()
        if subject is not None and not 0 < len(subject) <= _LONGEST_SUBJECT:
            raise Invalid("subject", f"must have 1 to {_LONGEST_SUBJECT} characters, apart from outer spaces")
        return EmailFilter(
            mailbox=self.mailbox,
            status=self.status,
            to=self.to,
            from_address=self.from_,
            subaddress=self.subaddress,
            subject=subject,
            received_after=None if self.received_after is None else _moment(self.received_after),
            cursor=self.cursor or None,
            limit=self.limit,
        )


def _moment(text: str) -> int:
    written = _OFFSET_WITHOUT_ITS_PLUS.sub(r"\1+\2", text.strip().upper())
    try:
        if _STARTS_WITH_A_DATE.match(written):
            return clock.from_datetime(datetime.fromisoformat(written))
    except (ValueError, OverflowError):
        pass
    raise Invalid("receivedAfter", f"{quoted(text)} is not an ISO 8601 time such as 2026-03-08T06:33:10.634Z")
