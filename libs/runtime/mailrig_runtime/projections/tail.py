"""Follows the end of the log in this process, ahead of any projection."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import aclosing, contextmanager
from typing import Protocol

from mailrig_contracts import subjects
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.runtime import Runtime


class Follower(Protocol):
    def note(self, event: StreamMessage) -> None:
        """Gets every event, in order."""

    def begin(self, position: int) -> None:
        """Events up to here may have been missed, or taken back."""


class Tail:
    def __init__(self, runtime: Runtime, on_move: Callable[[], None]) -> None:
        self.followers: list[Follower] = []
        self._log = runtime.log
        self._statistics = runtime.bus.client.stats
        self._on_move = on_move
        self._position = self._reconnects = -1
        self._start = 0
        self._last_of_topic: dict[str, int] = {}
        self._watchers: dict[asyncio.Event, str] = {}

    @property
    def position(self) -> int:
        """Below zero after a reconnect, which may have led to a server that lost the end of its log."""
        return self._position if self._reconnects == self._statistics["reconnects"] else -1

    def last_change(self, topic: str) -> int:
        """No event of the topic, such as `key`, lies between this sequence and `position`."""
        return self._last_of_topic.get(topic, self._start)

    @contextmanager
    def watching(self, org: str) -> Iterator[asyncio.Event]:
        """Yields a flag that is set whenever the org may have a new event."""
        self._watchers[changed := asyncio.Event()] = org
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
            self._on_move()
        async with aclosing(self._log.follow(subjects.ALL, self._position)) as batches:
            async for batch in batches:
                if self.position < 0:
                    return
                for event in batch:
                    self._note(event)
                self._on_move()

    def _note(self, event: StreamMessage) -> None:
        self._last_of_topic[event.subject.partition(".")[0]] = self._position = event.sequence
        for follower in self.followers:
            follower.note(event)
        for changed, org in self._watchers.items():
            if org in event.subject:
                changed.set()
