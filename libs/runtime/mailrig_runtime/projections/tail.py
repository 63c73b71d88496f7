"""Follows the end of the log in this process, a moment ahead of a projection."""

from collections.abc import Callable
from contextlib import aclosing
from typing import Protocol

from mailrig_runtime.bus import StreamMessage
from mailrig_runtime.projections.pace import Pace
from mailrig_runtime.projections.watch import Watches
from mailrig_runtime.runtime import Runtime


class Follower(Protocol):
    def note(self, event: StreamMessage) -> bool:
        """Gets every event, in order. Returns whether it tells readers of it, so that its write can wait."""

    def forget(self) -> None:
        """Events may have been missed."""


class Tail:
    def __init__(
        self, runtime: Runtime, subjects: str, pace: Pace, watches: Watches, on_move: Callable[[], None]
    ) -> None:
        self.followers: list[Follower] = []
        self._log = runtime.log
        self._statistics = runtime.bus.client.stats
        self._subjects = subjects
        self._pace = pace
        self._watches = watches
        self._on_move = on_move
        self._position = self._reconnects = -1
        self._start = 0
        self._last_of_topic: dict[str, int] = {}

    @property
    def position(self) -> int:
        """Below zero after a reconnect, which may have led to a server that lost the end of its log."""
        return self._position if self._reconnects == self._statistics["reconnects"] else -1

    def last_change(self, topic: str) -> int:
        """No event of the topic, such as `key`, lies between this sequence and `position`."""
        return self._last_of_topic.get(topic, self._start)

    async def follow(self) -> None:
        """Returns if it may have missed something."""
        reconnects = self._statistics["reconnects"]
        start = await self._log.head(self._subjects)
        self._start, self._position, self._reconnects, self._last_of_topic = start, start, reconnects, {}
        try:
            async with aclosing(self._log.follow(self._subjects, start)) as batches:
                async for batch in batches:
                    if self.position < 0:
                        return
                    awaited = 0
                    for event in batch:
                        self._last_of_topic[event.subject.partition(".")[0]] = self._position = event.sequence
                        if True not in [follower.note(event) for follower in self.followers]:
                            self._pace.want(event.sequence)
                            if event.subject.rpartition(".")[2] in self._watches:
                                awaited = event.sequence
                    self._on_move()
                    await self._pace.demand(awaited)
        finally:
            self._position = -1
            for follower in self.followers:
                follower.forget()
