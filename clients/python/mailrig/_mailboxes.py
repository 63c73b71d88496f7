"""A mailbox: its addresses, its mail and its switches."""

import re
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Unpack

from mailrig import _finding
from mailrig._decoding import decode
from mailrig._errors import MailrigError, UnexpectedMailError, WaitTimeoutError
from mailrig._finding import Filters, Search, Watch
from mailrig._messages import Message, MessageSummary, Status
from mailrig._records import MailboxInfo
from mailrig._steps import AsyncRunner, Awaiting, Blocking, Request, Runner, Steps, fetch, operation, path

__tracebackhide__ = True

_ADDRESSES = (re.compile(r'.*\+([a-z0-9]{16})"?@.*'), re.compile(r"([a-z0-9]{16})(?:\..*)?@.*"))
_SHOWN = 10


def mailbox_id(id_or_address: str) -> str:
    text = id_or_address.strip().lower()
    return next((match[1] for form in _ADDRESSES if (match := form.fullmatch(text))), text)


class _Mailbox:
    def __init__(self, id: str, domain: str) -> None:
        self.id = id
        self.domain = domain

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.address()}>"

    def address(self, subaddress: str | None = None) -> str:
        """An address that reaches this mailbox. `wait(subaddress=...)` tells them apart."""
        return f"{subaddress}+{self.id}@{self.domain}" if subaddress else f"{self.id}@{self.domain}"

    @operation
    def wait(self, *, timeout: float = 30, **filters: Unpack[Filters]) -> Steps[Message]:
        """The newest received message that matches, as soon as there is one."""
        return (yield from self._wait(1, 1, timeout, filters))[0]

    @operation
    def wait_for(
        self, count: int, *, timeout: float = 30, **filters: Unpack[Filters]
    ) -> Steps[list[Message]]:
        """All received messages that match, newest first, as soon as there are at least `count`."""
        if count < 1:
            raise ValueError("count must be 1 or more: see assert_no_mail")
        return self._wait(count, None, timeout, filters)

    @operation
    def assert_no_mail(self, *, timeout: float = 1, **filters: Unpack[Filters]) -> Steps[None]:
        """Fails if a received message matches, now or within `timeout` seconds."""
        if found := (yield from _finding.wait(Search(self.id, **filters), 1, _SHOWN + 1, timeout)):
            problem = f"Expected no mail{_described(filters)} at {self.address()}."
            raise UnexpectedMailError(f"{problem}\nThis arrived:{_lines(found)}")

    @operation
    def messages(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[Message]]:
        """What matches now, newest first. With `status=None`, what the mailbox sent as well."""
        found = yield from _finding.find(Search(self.id, status, **filters), limit, include="content")
        return [_finding.to_message(each) for each in found]

    @operation
    def summaries(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[MessageSummary]]:
        """Like `messages`, and quicker, without their content."""
        found = yield from _finding.find(Search(self.id, status, **filters), limit)
        return decode(list[MessageSummary], found)

    @operation
    def info(self) -> Steps[MailboxInfo]:
        """Its label and present state."""
        return fetch(MailboxInfo, Request("GET", self._path()))

    @operation
    def set_fault(self, smtp_code: int | None = None, *, times: int = 1, delay: float = 0) -> Steps[None]:
        """Its next `times` SMTP recipients get `smtp_code`, or are accepted, after `delay` seconds."""
        fault = {"smtpCode": smtp_code, "times": times, "delayMs": round(delay * 1000)}
        yield Request("PUT", self._path("faults"), json=fault)

    @operation
    def clear_fault(self) -> Steps[None]:
        """Takes mail as usual again."""
        yield Request("DELETE", self._path("faults"))

    @operation
    def enable(self) -> Steps[None]:
        """Takes mail again."""
        yield Request("POST", self._path("enable"))

    @operation
    def disable(self) -> Steps[None]:
        """Refuses new mail, and keeps what is there."""
        yield Request("POST", self._path("disable"))

    @operation
    def schedule_cleanup(self, duration: str | timedelta | None = None) -> Steps[None]:
        """Erases it and its mail after `duration`, such as "1 hour", or after the server's grace period."""
        if isinstance(duration, timedelta):
            duration = f"{duration.total_seconds():.3f} seconds"
        yield Request("POST", self._path("safe-cleanup"), json={"duration": duration})

    @operation
    def cancel_cleanup(self) -> Steps[None]:
        """Keeps it after all."""
        yield Request("POST", self._path("cancel-cleanup"))

    def _path(self, *segments: str) -> str:
        return path("mailboxes", self.id, *segments)

    def _wait(self, count: int, limit: int | None, timeout: float, filters: Filters) -> Steps[list[Message]]:
        found = yield from _finding.wait(Search(self.id, **filters), count, limit, timeout)
        if len(found) >= count:
            return found
        how_many = "No mail" if count == 1 else f"Only {len(found)} of {count} messages"
        problem = f"{how_many}{_described(filters)} reached {self.address()} within {timeout:g} s."
        try:
            there = decode(list[MessageSummary], (yield from Search(self.id).listed(_SHOWN + 1)))
            arrived = f"This did arrive, newest first:{_lines(there)}" if there else "Nothing has arrived."
        except MailrigError as error:
            arrived = f"What did arrive could not be listed: {error}"
        raise WaitTimeoutError(f"{problem}\n{arrived}")


class Mailbox(_Mailbox, Blocking):
    """Comes from `Client.create_mailbox` or `Client.mailbox`."""

    def __init__(self, transport: Runner, id: str, domain: str) -> None:
        super().__init__(id, domain)
        self._transport = transport

    def watch(self, **filters: Unpack[Filters]) -> Iterator[Message]:
        """Each received message that matches, oldest first: those that are there, then each as it comes."""
        watch = Watch(Search(self.id, **filters))
        while True:
            yield self._transport.run(watch.next())


class AsyncMailbox(_Mailbox, Awaiting):
    """Comes from `AsyncClient.create_mailbox` or `AsyncClient.mailbox`."""

    def __init__(self, transport: AsyncRunner, id: str, domain: str) -> None:
        super().__init__(id, domain)
        self._transport = transport

    async def watch(self, **filters: Unpack[Filters]) -> AsyncIterator[Message]:
        """Each received message that matches, oldest first: those that are there, then each as it comes."""
        watch = Watch(Search(self.id, **filters))
        while True:
            yield await self._transport.run(watch.next())


def _described(filters: Filters) -> str:
    def shown(value: object) -> str:
        if isinstance(value, MessageSummary):
            return f"the message of {_clock(value.time)}"
        return value.isoformat() if isinstance(value, datetime) else repr(value)

    given = [f"{name.rstrip('_')} {shown(value)}" for name, value in filters.items() if value is not None]
    return f" ({', '.join(given)})" if given else ""


def _lines(messages: Sequence[MessageSummary]) -> str:
    # As reprs, so that mail's text cannot steer a terminal.
    lines = [
        f"{_clock(each.time)}  {each.subject[:200]!r} from {each.from_!r} to {', '.join(each.to)[:200]!r}"
        for each in messages[:_SHOWN]
    ]
    return "".join(f"\n  {line}" for line in lines + ["and more"] * (len(messages) > _SHOWN))


def _clock(moment: datetime) -> str:
    return moment.astimezone().time().isoformat("milliseconds")
