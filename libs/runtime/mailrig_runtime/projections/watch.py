"""Waiting for a topic to change, without polling."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager


class Watch:
    """Counts the changes of one topic from the moment it was opened, so none falls between two waits."""

    def __init__(self) -> None:
        self._changes = 0.0
        self._wanted = 1
        self._woken = asyncio.Event()

    def note(self, changes: float) -> None:
        self._changes += changes
        if self._changes >= self._wanted:
            self._woken.set()

    async def changes(self, wanted: int = 1) -> None:
        """Returns once this many changes may have happened since the last return."""
        self._wanted = wanted
        if self._changes < wanted:
            self._woken.clear()
            await self._woken.wait()
        self._changes = 0


class Watches:
    def __init__(self) -> None:
        self._by_topic: dict[str, set[Watch]] = {}

    @contextmanager
    def open(self, topic: str) -> Iterator[Watch]:
        watch = Watch()
        self._by_topic.setdefault(topic, set()).add(watch)
        try:
            yield watch
        finally:
            self._by_topic[topic].remove(watch)
            if not self._by_topic[topic]:
                del self._by_topic[topic]

    def __contains__(self, topic: str) -> bool:
        return topic in self._by_topic

    def note(self, topics: Mapping[str, float]) -> None:
        for topic, changes in topics.items():
            for watch in self._by_topic.get(topic, ()):
                watch.note(changes)

    def wake_all(self) -> None:
        self.note(dict.fromkeys(self._by_topic, float("inf")))
