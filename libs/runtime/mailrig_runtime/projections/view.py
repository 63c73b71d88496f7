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
from mailrig_runtime.process.tasks import SharedCalls, in_background
from mailrig_runtime.projections.definition import Projection
from mailrig_runtime.projections.pace import Pace
from mailrig_runtime.projections.position import UNBUILT, Position, Progress, progress_subject
from mailrig_runtime.projections.tail import Tail
from mailrig_runtime.runtime import Runtime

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
        self.closing = False
        self.pace = Pace(runtime.bus, projection)
        self.tail = Tail(runtime, self._wake)
        self.position = UNBUILT
        """The projection holds at least the events up to here."""
        self._runtime = runtime
        self._database = runtime.database
        self._projection = projection
        self._stored = Position(projection, runtime.database, runtime.log)
        self._refresh = SharedCalls(self._read_position)
        self._moved_at = 0.0
        self._floor = 0
        self._checked_at_interruption = -1
        self._moved = asyncio.Event()
        self._memos: dict[str, tuple[int, dict[str, Any]]] = {}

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
        self.tail.begin(self.tail.position)

    async def note_head(self) -> None:
        self._floor = await self._runtime.log.head(self._projection.subjects)

    async def catch_up(self) -> None:
        """Returns once the projection holds everything that was in the log before this call."""
        await self.note_head()
        await self._reach(self._floor)

    async def reach_tail(self) -> None:
        """Returns once the tail is as new as a read must be."""
        if self.tail.position < self._floor:
            await self._wait_for(lambda: self.tail.position, self._floor, "this replica")

    async def _reach(self, sequence: int) -> None:
        if self._checked_at_interruption != self._database.interruptions:
            await self._refresh("")
        if self.position < sequence:
            await self.pace.demand(sequence)
            await self._wait_for(lambda: self.position, sequence, "the database")

    async def _wait_for(self, position: Callable[[], int], sequence: int, who: str) -> None:
        deadline = time.monotonic() + self._runtime.settings.server_timeout
        while position() < sequence:
            if time.monotonic() > deadline:
                raise Unavailable(f"{who} is catching up with the event log")
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    while position() < sequence:
                        await self._moved.wait()
            except TimeoutError:
                # While announcements come, the stored position is no news.
                if time.monotonic() - self._moved_at > _PATIENCE_SECONDS:
                    await self._refresh("")
                # The event may have been erased.
                sequence = min(sequence, await self._runtime.log.head(self._projection.subjects))

    async def read(self, query: Callable[[Database], Awaitable[T]], through: int | None = None) -> T:
        """Runs the query, and again if MongoDB restarted meanwhile and may have forgotten something.

        With `through`, the caller takes the events after that sequence from the tail.
        """
        deadline = time.monotonic() + self._runtime.settings.server_timeout
        await self._reach(self._floor if through is None else through)
        while time.monotonic() < deadline:
            checked = self._checked_at_interruption
            try:
                with outages_as_unavailable():
                    result = await query(self._database)
                if checked == self._database.interruptions and self.position != UNBUILT:
                    return result
            except Unavailable:
                if checked == self._database.interruptions:
                    raise
            with suppress(Unavailable):
                await self.catch_up()
        raise Unavailable("the database (MongoDB) is not answering")

    async def remember(self, topic: str, key: str, query: Callable[[Database], Awaitable[T]]) -> T:
        """Like `read`, but what it finds is kept until the next event whose name starts with `topic`."""
        await self.reach_tail()
        changed_at = self.tail.last_change(topic)
        if topic not in self._memos or self._memos[topic][0] != changed_at:
            # A query that is under way puts its stale result into the old dict, where nobody looks.
            self._memos[topic] = changed_at, {}
        memo = self._memos[topic][1]
        result: T | None = memo.get(key)
        if result is None and (result := await self.read(query, changed_at)) is not None:
            memo[key] = result
        return result  # type: ignore[return-value]

    async def _on_progress(self, message: Msg) -> None:
        progress = Progress.model_validate_json(message.data)
        self._move_to(progress.end if progress.version == self._projection.version else UNBUILT)

    async def _read_position(self, _: str) -> None:
        interruptions = self._database.interruptions
        with outages_as_unavailable():
            position = await self._stored.read()
        self._checked_at_interruption = interruptions
        self._move_to(UNBUILT if position is None else position)

    def _move_to(self, position: int) -> None:
        if position != self.position:
            self.position, self._moved_at = position, time.monotonic()
            self._wake()

    def _wake(self) -> None:
        self._moved.set()
        self._moved = asyncio.Event()

    async def _cover_lost_announcements(self) -> None:
        before = self.position
        await asyncio.sleep(1)
        head = await self._runtime.log.head(self._projection.subjects)
        LAG.labels(self._projection.name).set(max(0, head - max(0, self.position)))
        if self.position == before and self.position < head:
            await self._refresh("")
