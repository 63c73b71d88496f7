"""What can be done with a mailbox's mail, and alike with all of the org's."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import datetime
from typing import Unpack

from mailrig import _changing, _finding
from mailrig._changing import Selection
from mailrig._decoding import decode
from mailrig._errors import MailrigError, UnexpectedMailError, WaitTimeoutError
from mailrig._finding import EVERY_MAILBOX, Filters, Query, Watch
from mailrig._messages import Message, MessagePreview, MessageSummary, Status
from mailrig._steps import AsyncRunner, Awaiting, Blocking, Runner, Steps, operation

__tracebackhide__ = True

_SHOWN = 10


class Mail(ABC):
    @property
    @abstractmethod
    def _scope(self) -> str:
        """The API's `mailbox`."""

    @property
    @abstractmethod
    def _name(self) -> str:
        """What an error calls it."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._name}>"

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
        if found := (yield from _finding.wait(Query(self._scope, **filters), 1, _SHOWN + 1, timeout)):
            problem = f"Expected no mail{_described(filters)} at {self._name}."
            raise UnexpectedMailError(f"{problem}\nThis arrived:{_lines(found)}")

    @operation
    def messages(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[Message]]:
        """What matches now, newest first. With `status=None`, what the mailbox sent as well."""
        found = yield from _finding.find(Query(self._scope, status, **filters), limit, include="content")
        return [_finding.to_message(each) for each in found]

    @operation
    def summaries(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[MessageSummary]]:
        """Like `messages`, and quicker, without their content."""
        found = yield from _finding.find(Query(self._scope, status, **filters), limit)
        return decode(list[MessageSummary], found)

    @operation
    def previews(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[MessagePreview]]:
        """Like `summaries`, with the sender's name, the start of the text and the number of files."""
        found = yield from _finding.find(Query(self._scope, status, **filters), limit, include="preview")
        return decode(list[MessagePreview], found)

    @operation
    def mark_all(self, *, read: bool = True, **filters: Unpack[Selection]) -> Steps[int]:
        """Marks what `messages` would list as read, or as unread. Returns how many that changed."""
        return _changing.mark(_changing.exactly(self._scope, filters), read)

    @operation
    def delete_messages(self, **filters: Unpack[Selection]) -> Steps[int]:
        """Erases what `messages` would list, and returns how many. It needs a filter: see `clear`."""
        query = _changing.exactly(self._scope, filters)
        if not any(filters.values()):
            raise ValueError("delete_messages needs a filter: clear() erases all the mail")
        return _changing.delete(query)

    @operation
    def clear(self) -> Steps[int]:
        """Erases all the mail that is there now, sent mail too, and returns how many. Mailboxes stay."""
        return _changing.delete(Query(self._scope, status=None))

    def _wait(self, count: int, limit: int | None, timeout: float, filters: Filters) -> Steps[list[Message]]:
        found = yield from _finding.wait(Query(self._scope, **filters), count, limit, timeout)
        if len(found) >= count:
            return found
        how_many = "No mail" if count == 1 else f"Only {len(found)} of {count} messages"
        problem = f"{how_many}{_described(filters)} reached {self._name} within {timeout:g} s."
        try:
            there = decode(list[MessageSummary], (yield from Query(self._scope).listed(_SHOWN + 1)))
            arrived = f"This did arrive, newest first:{_lines(there)}" if there else "Nothing has arrived."
        except MailrigError as error:
            arrived = f"What did arrive could not be listed: {error}"
        raise WaitTimeoutError(f"{problem}\n{arrived}")


class BlockingMail(Mail, Blocking):
    def __init__(self, transport: Runner) -> None:
        self._transport = transport

    def watch(self, **filters: Unpack[Filters]) -> Iterator[Message]:
        """Each received message that matches, oldest first: those that are there, then each as it comes."""
        watch = Watch(Query(self._scope, **filters))
        while True:
            yield self._transport.run(watch.next())


class AwaitingMail(Mail, Awaiting):
    def __init__(self, transport: AsyncRunner) -> None:
        self._transport = transport

    async def watch(self, **filters: Unpack[Filters]) -> AsyncIterator[Message]:
        """Each received message that matches, oldest first: those that are there, then each as it comes."""
        watch = Watch(Query(self._scope, **filters))
        while True:
            yield await self._transport.run(watch.next())


class _AllMail(Mail):
    _scope = EVERY_MAILBOX
    _name = "any mailbox"


class AllMail(_AllMail, BlockingMail):
    """The mail of all the org's mailboxes. Comes from `Client.all_mail`."""


class AsyncAllMail(_AllMail, AwaitingMail):
    """The mail of all the org's mailboxes. Comes from `AsyncClient.all_mail`."""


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
