"""Reads a projection, on any replica, and never sees less than was acknowledged before the read."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from nats.aio.msg import Msg
from prometheus_client import Gauge

from mailrig_runtime.database import Database, outages_as_unavailable
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.projections.definition import Projection
from mailrig_runtime.projections.pace import Pace
from mailrig_runtime.projections.position import UNBUILT, Position, Progress, progress_subject
from mailrig_runtime.projections.tail import Tail
from mailrig_runtime.projections.watch import Watches
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.tasks import SharedCalls, in_background

T = TypeVar("T")
LAG = Gauge(
    "mailrig_projection_lag",
    "Events that are not yet readable",
    ["projection"],
    multiprocess_mode="mostrecent",
)
# Announcements can be lost, in a reconnect for one. After this much silence, the stored position is read.
_PATIENCE_SECONDS = 0.25


class View:
    """A request calls `note_head` once. Whatever it reads afterwards is at least as new as that."""

    def __init__(self, runtime: Runtime, projection: Projection) -> None:
        self.watches = Watches()
        self.closing = False
        self.pace = Pace(runtime.bus, projection)
        self.tail = Tail(runtime, projection.subjects, self.pace, self.watches, self._wake)
        self._runtime = runtime
        self._database = runtime.database
        self._projection = projection
        self._stored = Position(projection, runtime.database, runtime.log)
        self._refresh = SharedCalls(self._read_position)
        self._position = UNBUILT
        self._moved_at = 0.0
        self._floor = 0
        self._checked_at_interruption = -1
        self._moved = asyncio.Event()
        self._memos: dict[str, dict[str, Any]] = {}

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        await self._runtime.bus.client.subscribe(progress_subject(self._projection), cb=self._on_progress)
        await self.pace.listen()
        async with (
            in_background(f"view-{self._projection.name}", self._cover_lost_announcements),
            in_background(f"tail-{self._projection.name}", self.tail.follow),
        ):
            yield

    def release_waiters(self) -> None:
        """Makes waiting requests answer now, so that the process can stop."""
        self.closing = True
        self.watches.wake_all()

    async def note_head(self) -> None:
        self._floor = await self._runtime.log.head(self._projection.subjects)

    async def catch_up(self) -> None:
        """Returns once everything that was in the log before this call can be read."""
        await self.note_head()
        await self._reach(self._floor)

    async def can_read_tail(self) -> bool:
        """Waits for the tail or the projection, and returns whether the tail is as new as a read must be."""
        floor = await self._reach(self._floor, or_the_tail=True)
        return self.tail.position >= max(floor, self._position)

    async def _reach(self, sequence: int, or_the_tail: bool = False) -> int:
        """Returns the sequence, or the log's last if that event has been erased."""

        def is_there() -> bool:
            return self._position >= sequence or (or_the_tail and self.tail.position >= sequence)

        deadline = time.monotonic() + self._runtime.settings.server_timeout
        if self._checked_at_interruption != self._database.interruptions:
            await self._refresh("")
        while not is_there():
            if time.monotonic() > deadline:
                raise Unavailable("the database is catching up with the event log")
            if not or_the_tail:
                await self.pace.demand(sequence)
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    while not is_there():
                        await self._moved.wait()
            except TimeoutError:
                # While announcements come, the stored position is no news.
                if time.monotonic() - self._moved_at > _PATIENCE_SECONDS:
                    await self._refresh("")
                sequence = min(sequence, await self._runtime.log.head(self._projection.subjects))
        return sequence

    async def read(self, query: Callable[[Database], Awaitable[T]]) -> T:
        """Runs the query, and again if MongoDB restarted meanwhile and may have forgotten something."""
        deadline = time.monotonic() + self._runtime.settings.server_timeout
        await self._reach(self._floor)
        while time.monotonic() < deadline:
            checked = self._checked_at_interruption
            try:
                with outages_as_unavailable():
                    result = await query(self._database)
                if checked == self._database.interruptions and self._position != UNBUILT:
                    return result
            except Unavailable:
                if checked == self._database.interruptions:
                    raise
            with suppress(Unavailable):
                await self.catch_up()
        raise Unavailable("the database (MongoDB) is not answering")

    async def remember(self, topic: str, key: str, query: Callable[[Database], Awaitable[T]]) -> T:
        """Like `read`, but what it finds is kept until the topic changes.

        The topic is also the first word of the events that change it, so other events need not be waited for.
        """
        await self._reach(self.tail.last_change(topic) if await self.can_read_tail() else self._floor)
        # A change during the query replaces this dict, so a stale result is kept where nobody looks.
        memo = self._memos.setdefault(topic, {})
        result: T | None = memo.get(key)
        if result is None and (result := await self.read(query)) is not None:
            memo[key] = result
        return result  # type: ignore[return-value]

    async def _on_progress(self, message: Msg) -> None:
        progress = Progress.model_validate_json(message.data)
        if progress.version != self._projection.version:
            if self._position != UNBUILT:
                self._jump_to(UNBUILT)
            return
        if progress.start != self._position:
            self._jump_to(progress.end)
            return
        for topic in self._memos.keys() & progress.topics.keys():
            del self._memos[topic]
        self.watches.note(progress.topics)
        self._move_to(progress.end)

    async def _read_position(self, _: str) -> None:
        interruptions = self._database.interruptions
        with outages_as_unavailable():
            position = await self._stored.read()
        self._checked_at_interruption = interruptions
        position = UNBUILT if position is None else position
        if position != self._position:
            self._jump_to(position)

    def _jump_to(self, position: int) -> None:
        """Moves without knowing what changed on the way."""
        self._memos = {}
        self.watches.wake_all()
        self._move_to(position)

    def _move_to(self, position: int) -> None:
        self._position, self._moved_at = position, time.monotonic()
        self._wake()

    def _wake(self) -> None:
        self._moved.set()
        self._moved = asyncio.Event()

    async def _cover_lost_announcements(self) -> None:
        before = self._position
        await asyncio.sleep(1)
        head = await self._runtime.log.head(self._projection.subjects)
        LAG.labels(self._projection.name).set(max(0, head - max(0, self._position)))
        if self._position == before and self._position < head:
            await self._refresh("")
