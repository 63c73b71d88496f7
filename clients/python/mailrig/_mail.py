"""What can be done with a mailbox's mail, and alike with all of the org's."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Iterator
from typing import Any

from mailrig import _changing, _finding
from mailrig._changing import Selection
from mailrig._decoding import decode
from mailrig._errors import UnexpectedMailError, WaitTimeoutError
from mailrig._explaining import SHOWN, described, explanation, lines
from mailrig._finding import EVERY_MAILBOX, Filters, Query, Watch
from mailrig._messages import Message, MessagePreview, MessageSummary, Status
from mailrig._steps import AsyncRunner, Awaiting, Blocking, Runner, Steps, operation
from mailrig._typing import Unpack

__tracebackhide__ = True


class Mail(ABC):
    @abstractmethod
    def _query(self, status: Status | None = "received", **filters: Any) -> Query:
        """These filters, within this mail."""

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
        if found := (yield from _finding.wait(self._query(**filters), 1, SHOWN + 1, timeout)):
            problem = f"Expected no mail{described(filters)} at {self._name}."
            raise UnexpectedMailError(f"{problem}\nThis arrived:{lines(found)}")

    @operation
    def messages(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[Message]]:
        """What matches now, newest first. With `status=None`, what the mailbox sent as well."""
        found = yield from _finding.find(self._query(status, **filters), limit, include="content")
        return [_finding.to_message(each) for each in found]

    @operation
    def summaries(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[MessageSummary]]:
        """Like `messages`, and quicker, without their content."""
        found = yield from _finding.find(self._query(status, **filters), limit)
        return decode(list[MessageSummary], found)

    @operation
    def previews(
        self, *, status: Status | None = "received", limit: int | None = None, **filters: Unpack[Filters]
    ) -> Steps[list[MessagePreview]]:
        """Like `summaries`, with the sender's name, the start of the text and the number of files."""
        found = yield from _finding.find(self._query(status, **filters), limit, include="preview")
        return decode(list[MessagePreview], found)

    @operation
    def mark_all(self, *, read: bool = True, **filters: Unpack[Selection]) -> Steps[int]:
        """Marks what `messages` would list as read, or as unread. Returns how many that changed."""
        return _changing.mark(_changing.exactly(self._query(**filters), filters), read)

    @operation
    def delete_messages(self, **filters: Unpack[Selection]) -> Steps[int]:
        """Erases what `messages` would list, and returns how many. It needs a filter: see `clear`."""
        query = _changing.exactly(self._query(**filters), filters)
        if not any(filters.values()):
            raise ValueError("delete_messages needs a filter: clear() erases all the mail")
        return _changing.delete(query)

    @operation
    def clear(self) -> Steps[int]:
        """Erases all the mail that is there now, sent mail too, and returns how many. Mailboxes stay."""
        return _changing.delete(self._query(status=None))

    def _wait(self, count: int, limit: int | None, timeout: float, filters: Filters) -> Steps[list[Message]]:
        query = self._query(**filters)
        found = yield from _finding.wait(query, count, limit, timeout)
        if len(found) >= count:
            return found
        how_many = "No mail" if count == 1 else f"Only {len(found)} of {count} messages"
        problem = f"{how_many}{described(filters)} reached {self._name} within {timeout:g} s."
        raise WaitTimeoutError(f"{problem}\n{(yield from explanation(query, timeout))}")


class BlockingMail(Mail, Blocking):
    def __init__(self, transport: Runner) -> None:
        self._transport = transport

    def watch(self, **filters: Unpack[Filters]) -> Iterator[Message]:
        """Each received message that matches, oldest first: those that are there, then each as it comes."""
        watch = Watch(self._query(**filters))
        while True:
            yield self._transport.run(watch.next())


class AwaitingMail(Mail, Awaiting):
    def __init__(self, transport: AsyncRunner) -> None:
        self._transport = transport

    async def watch(self, **filters: Unpack[Filters]) -> AsyncIterator[Message]:
        """Each received message that matches, oldest first: those that are there, then each as it comes."""
        watch = Watch(self._query(**filters))
        while True:
            yield await self._transport.run(watch.next())


class _AllMail(Mail):
    _stored_after: int | None
    _name = "any mailbox"

    def _query(self, status: Status | None = "received", **filters: Any) -> Query:
        return Query(EVERY_MAILBOX, status, stored_after=self._stored_after, **filters)


class AllMail(_AllMail, BlockingMail):
    """The mail of all the org's mailboxes. Comes from `Client.all_mail` or `Client.new_mail`."""

    def __init__(self, transport: Runner, stored_after: int | None = None) -> None:
        super().__init__(transport)
        self._stored_after = stored_after


class AsyncAllMail(_AllMail, AwaitingMail):
    """The mail of all the org's mailboxes. Comes from `AsyncClient.all_mail` or `AsyncClient.new_mail`."""

    def __init__(self, transport: AsyncRunner, stored_after: int | None = None) -> None:
        super().__init__(transport)
        self._stored_after = stored_after
