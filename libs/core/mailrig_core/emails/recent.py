"""The emails in the newest events of the log: what a read adds to the projection, and what ends a wait."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import takewhile

from mailrig_contracts.events import catalog
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.emails import EmailReceived
from mailrig_contracts.events.mailboxes import MailboxCreated, MailboxErased
from mailrig_contracts.limits import MIB
from mailrig_core.emails import projection
from mailrig_core.emails.waits import Wait
from mailrig_runtime.documents import Document
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.projections.definition import Insert

# Of events as they are stored. That is about 3,000 emails.
_WINDOW_BYTES = 2 * MIB
_TOPICS = ("email.", "emails.", "tags.", "mailbox.")


@dataclass(slots=True)
class Scope:
    """A mailbox or an org."""

    horizon: int
    """Up to this sequence only the projection can answer. Zero if there is nothing before `emails`."""
    org: str | None = None
    """Set while it is known to exist."""
    emails: dict[str, Document] = field(default_factory=dict)
    """By id, oldest first: all that it has gained since the horizon."""
    last: int = 0

    def after(self, sequence: int) -> list[Document]:
        return list(takewhile(lambda each: each["sequence"] > sequence, reversed(self.emails.values())))


class RecentEmails:
    """Only new emails are kept here. A change to one moves its scope's horizon, and MongoDB applies it."""

    def __init__(self) -> None:
        self._start = self._bytes = 0
        self._scopes: dict[str, Scope] = {}
        self._window: deque[tuple[int, int, set[str]]] = deque()
        self._waits: dict[str, set[Wait]] = {}

    def scope(self, name: str) -> Scope:
        return self._scopes.get(name) or Scope(self._start)

    @contextmanager
    def telling(self, wait: Wait, name: str) -> Iterator[None]:
        self._waits.setdefault(name, set()).add(wait)
        try:
            yield
        finally:
            self._waits[name].remove(wait)
            if not self._waits[name]:
                del self._waits[name]

    def begin(self, position: int) -> None:
        self._start, self._bytes, self._scopes, self._window = position, 0, {}, deque()
        self.restart_waits()

    def restart_waits(self) -> None:
        for waits in self._waits.values():
            for wait in waits:
                wait.note_change(is_urgent=True)

    def note(self, event: StreamMessage) -> None:
        if not event.subject.startswith(_TOPICS):
            return
        try:
            touched = self._apply(catalog.decode(event.data), event.sequence)
        except (catalog.DamagedEvent, catalog.NewerEvent):
            # The projection parks the one, and stops at the other.
            self.begin(event.sequence)
            return
        self._window.append((event.sequence, len(event.data), touched))
        self._bytes += len(event.data)
        while self._bytes > _WINDOW_BYTES:
            self._drop_oldest()

    def _apply(self, event: Event, sequence: int) -> set[str]:
        """Returns the names of the scopes that it touched."""
        is_erasure = isinstance(event, MailboxErased)
        mailbox: str = getattr(event, "erased" if is_erasure else "mailbox")
        changes = list(projection.apply(event, sequence))
        added = [each.document for each in changes if isinstance(each, Insert)]
        changed = {mailbox, event.org} if len(changes) > len(added) else set()
        if changed and isinstance(event, EmailReceived) and event.send:
            # The send has moved here, from its sender's mailbox.
            changed = {event.send.mailbox, event.org}
        if isinstance(event, MailboxCreated):
            self._scopes.setdefault(mailbox, Scope(horizon=0))
        for name in (touched := {mailbox, event.org, *changed}):
            scope = self._scopes[name] = self.scope(name)
            scope.last = sequence
            if name in changed:
                scope.horizon, scope.emails = sequence, {}
                for wait in self._waits.get(name, ()):
                    wait.note_change(is_urgent=is_erasure and name == mailbox)
        self._scopes[mailbox].org = None if is_erasure else event.org
        for document in added:
            for name in (mailbox, event.org):
                if name not in changed:
                    self._scopes[name].emails.setdefault(document["_id"], document)
                for wait in self._waits.get(name, ()):
                    wait.note_email(document)
        return touched

    def _drop_oldest(self) -> None:
        self._start, size, touched = self._window.popleft()
        self._bytes -= size
        for name in touched:
            scope = self._scopes[name]
            if scope.last == self._start:
                del self._scopes[name]
            elif scope.emails and (oldest := next(iter(scope.emails.values())))["sequence"] == self._start:
                del scope.emails[oldest["_id"]]
                scope.horizon = self._start
