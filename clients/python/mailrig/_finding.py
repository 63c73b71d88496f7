"""Lists messages, and waits for them by long polling."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from typing import Any, TypedDict, TypeVar

from mailrig._decoding import decode
from mailrig._errors import ApiError, MailrigError, UnreachableError
from mailrig._messages import Message, MessageSummary, Status, read_message
from mailrig._steps import Pause, Request, Steps, listed, path

__tracebackhide__ = True

R = TypeVar("R")
# Under the server's cap, and under the minute after which proxies cut a silent request.
LONGEST_POLL = 30.0
_WATCHED_AT_ONCE = 100
EVERY_MAILBOX = "*"


class Filters(TypedDict, total=False):
    subject: str | None
    """Text that the subject contains, in the same case."""
    to: str | None
    """An address in To, Cc or the envelope."""
    from_: str | None
    subaddress: str | None
    search: str | None
    """Words anywhere in the mail, and terms such as `tag:billing`, `is:unread` or `-from:news`."""
    after: MessageSummary | datetime | None
    """Only what came later than this message, or from this time on."""
    id_prefix: str | None
    """The first four or more digits of its id."""


@dataclass(frozen=True)
class Query:
    mailbox: str
    status: Status | None = "received"
    subject: str | None = None
    to: str | None = None
    from_: str | None = None
    subaddress: str | None = None
    search: str | None = None
    after: MessageSummary | datetime | None = None
    id_prefix: str | None = None
    stored_after: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.after, MessageSummary | datetime | None):
            raise TypeError(f"after must be a message or a datetime, not {type(self.after).__name__}")
        for name in ("subject", "to", "from_", "subaddress", "search", "id_prefix"):
            # A pattern would be sent as its repr and match nothing, which assert_no_mail takes for success.
            if not isinstance(value := getattr(self, name), str | None):
                raise TypeError(f"{name} must be a string, not {type(value).__name__}")
            # Most likely a variable that was never set, and it would match all mail.
            if value is not None and not value.strip():
                raise ValueError(f"{name} must not be empty: leave it out to match all mail")

    @property
    def parameters(self) -> dict[str, Any]:
        since = self.after.time if isinstance(self.after, MessageSummary) else self.after
        return {
            "mailbox": self.mailbox,
            "status": self.status,
            "subject": self.subject,
            "to": self.to,
            "from": self.from_,
            "subaddress": self.subaddress,
            "q": self.search,
            "idPrefix": self.id_prefix,
            "storedAfter": self.stored_after,
            "receivedAfter": since and since.astimezone(timezone.utc).isoformat(timespec="milliseconds"),
        }

    def listed(self, limit: int | None = None, **more: Any) -> Steps[list[Any]]:
        try:
            found = yield from listed(path("messages"), "messages", limit, **self.parameters, **more)
        except ApiError as error:
            if error.status == 404 and self.mailbox == EVERY_MAILBOX and error.reason.startswith("Mailbox"):
                raise MailrigError("This server is too old to list all mail: upgrade it.") from None
            raise
        # A server from before `sequence` ignores the search, and answers with all mail.
        if self.search and found and "sequence" not in found[0]:
            raise MailrigError("This server is too old to be searched: upgrade it.")
        if self.id_prefix and not all(
            _digits(each["emailId"]).startswith(_digits(self.id_prefix)) for each in found
        ):
            raise MailrigError("This server is too old to find mail by the start of its id: upgrade it.")
        return found

    def too_early(self) -> Steps[set[str]]:
        """The server's `receivedAfter` takes in the whole millisecond. Its order says what was not later."""
        if not isinstance(self.after, MessageSummary):
            return set()
        since = yield from Query(self.mailbox, None, after=self.after).listed()
        ties = [each.id for each in decode(list[MessageSummary], since) if each.time == self.after.time]
        return set(ties[ties.index(self.after.id) :] if self.after.id in ties else ties)


def _digits(email_id: str) -> str:
    return email_id.strip().lower().replace("-", "")


class Patience:
    """A deadline, until which outages are sat out."""

    def __init__(self, timeout: float) -> None:
        if not isinstance(timeout, int | float):
            raise TypeError(f"timeout must be a number of seconds, not {type(timeout).__name__}")
        if not timeout >= 0:
            raise ValueError("timeout must be 0 or more seconds")
        self._deadline = time.monotonic() + timeout
        self._longest_poll = LONGEST_POLL

    @property
    def remaining(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    @property
    def poll(self) -> float:
        return math.ceil(min(self.remaining, self._longest_poll) * 1000) / 1000

    def pause(self, seconds: float) -> Pause:
        return Pause(min(seconds, self.remaining))

    def retrying(self, attempt: Callable[[], Steps[R]]) -> Steps[R]:
        pause = 0.05
        while True:
            try:
                return (yield from attempt())
            except UnreachableError:
                if not self.remaining:
                    raise
            except ApiError as error:
                if error.status == 400 and error.reason.startswith("wait") and self._longest_poll > 1:
                    # The operator has lowered the cap.
                    self._longest_poll /= 2
                    continue
                if error.status not in (502, 503, 504) or not self.remaining:
                    raise
            yield self.pause(pause)
            pause = min(pause * 2, 1)


def to_message(item: Any) -> Message:
    return read_message(item | item.get("content", {}))


def get_message(email_id: str) -> Steps[Message]:
    status = yield Request("GET", path("status", email_id))
    return read_message(status | (yield Request("GET", path("messages", email_id, "content"))))


def find(query: Query, limit: int | None, include: str | None = None) -> Steps[list[Any]]:
    too_early = yield from query.too_early()
    found = yield from query.listed(limit, include=include)
    return [each for each in found if each["emailId"] not in too_early]


def wait(query: Query, count: int, limit: int | None, timeout: float) -> Steps[list[Message]]:
    """What matches once `count` do, or when the time is up. An outage at that moment is raised."""
    patience = Patience(timeout)
    too_early = yield from patience.retrying(query.too_early)
    minimum = count

    def poll() -> Steps[list[Any]]:
        most = limit and limit + len(too_early)
        return query.listed(most, include="content", wait=patience.poll, min=minimum)

    while True:
        found = yield from patience.retrying(poll)
        later = [each for each in found if each["emailId"] not in too_early]
        if len(later) >= count or not patience.remaining:
            return [to_message(each) for each in later[:limit]]
        if len(found) < minimum:
            # A server that is stopping answers at once.
            yield patience.pause(0.05)
        minimum = count + len(found) - len(later)


class Watch:
    """Hands out each match once, in the order in which they were stored."""

    def __init__(self, query: Query) -> None:
        after = query.after
        self._sequence = (after.sequence or 0) if isinstance(after, MessageSummary) else 0
        self._query = replace(query, after=None) if self._sequence else query
        self._patience = Patience(math.inf)
        self._due: list[str] = []

    def next(self) -> Steps[Message]:
        while True:
            while not self._due:
                yield from self._patience.retrying(self._poll)
            try:
                message = yield from self._patience.retrying(lambda: get_message(self._due[-1]))
            except ApiError as error:
                # Erased since it was listed. If its mailbox was, the next poll says so.
                if error.status != 404:
                    raise
                self._due.pop()
            else:
                self._due.pop()
                return message

    def _poll(self) -> Steps[None]:
        follow = {"afterSequence": self._sequence, "wait": self._patience.poll}
        found = decode(list[MessageSummary], (yield from self._query.listed(_WATCHED_AT_ONCE, **follow)))
        if not found:
            # A server that is stopping answers at once.
            yield Pause(0.05)
            return
        if found[-1].sequence is None:
            raise MailrigError("This server is too old to be watched: upgrade it.")
        self._due, self._sequence = [each.id for each in reversed(found)], found[-1].sequence
