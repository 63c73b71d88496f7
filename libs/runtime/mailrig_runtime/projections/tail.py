"""Follows the end of the log in this process, ahead of any projection."""

import asyncio
from collections.abc import Iterator
from contextlib import aclosing, contextmanager
from typing import Protocol

from mailrig_contracts import subjects
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.projections.marker import Marker
from mailrig_runtime.runtime import Runtime


class Follower(Protocol):
    def note(self, event: StreamMessage) -> None:
        """Gets every event, in order."""

    def begin(self, position: int) -> None:
        """Events up to here may have been missed, or taken back."""


class Tail:
    """A request calls `note_head` once. Whatever it reads afterwards is at least as new as that."""

    def __init__(self, runtime: Runtime) -> None:
        self.followers: list[Follower] = []
        self.floor = 0
        """The log's head when a request last asked. No read may see less."""
        self.closing = False
        self._log = runtime.log
        self._statistics = runtime.bus.client.stats
        self._marker = Marker(runtime, "this replica", lambda: self.position)
        self._position = self._reconnects = -1
        self._start = 0
        self._last_of_topic: dict[str, int] = {}
        self._watchers: dict[asyncio.Event, str] = {}

    @property
    def position(self) -> int:
        """Below zero after a reconnect, which may have led to a server that lost the end of its log."""
        return self._position if self._reconnects == self._statistics["reconnects"] else -1

    async def note_head(self) -> None:
        self.floor = await self._log.head(subjects.ALL)

    async def reach(self) -> None:
        """Returns once the tail is as new as a read must be."""
        if self.position < self.floor:
            await self._marker.reach(self.floor)

    def release_waiters(self) -> None:
        """Makes waiting requests answer now, so that the process can stop."""
        self.closing = True
        self.begin(self.position)

    def last_change(self, topic: str) -> int:
        """No event of the topic, such as `key`, lies between this sequence and `position`."""
        return self._last_of_topic.get(topic, self._start)

    @contextmanager
    def watching(self, word: str) -> Iterator[asyncio.Event]:
        """Yields a flag that is set whenever there may be a new event with this in its subject, as an org."""
        self._watchers[changed := asyncio.Event()] = word
        try:
            yield changed
        finally:
            del self._watchers[changed]

    def begin(self, position: int) -> None:
        """Tells followers and watchers to look anew."""
        self._start, self._position, self._last_of_topic = position, position, {}
        for follower in self.followers:
            follower.begin(position)
        for changed in self._watchers:
            changed.set()

    async def follow(self) -> None:
        """Returns if a delivery was lost. The next call goes on from there."""
        if self.position < 0:
            reconnects = self._statistics["reconnects"]
            self.begin(await self._log.head(subjects.ALL))
            self._reconnects = reconnects
            self._marker.note_move()
        async with aclosing(self._log.follow(subjects.ALL, self._position)) as batches:
            async for batch in batches:
                if self.position < 0:
                    return
                for event in batch:
                    self._note(event)
                self._marker.note_move()

    def _note(self, event: StreamMessage) -> None:
        self._last_of_topic[event.subject.partition(".")[0]] = self._position = event.sequence
        for follower in self.followers:
            follower.note(event)
        for changed, word in self._watchers.items():
            if word in event.subject:
                changed.set()
