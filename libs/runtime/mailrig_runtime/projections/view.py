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
from mailrig_runtime.projections.marker import Marker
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


class View:
    def __init__(
        self, runtime: Runtime, projection: Projection, tail: Tail, gives_way_to: "View | None" = None
    ) -> None:
        self.projection = projection
        self.tail = tail
        self.pace = Pace(
            runtime.bus, projection, lambda: tail.position, lambda: (gives_way_to or tail).position
        )
        self.position = UNBUILT
        """The projection holds at least the events up to here."""
        self.on_loss: list[Callable[[], None]] = []
        """Called when the collections turn out to be gone: what was last read from them may be wrong."""
        self._runtime = runtime
        self._database = runtime.database
        self._stored = Position(projection, runtime.database, runtime.log)
        self._refresh = SharedCalls(self._read_position)
        self._marker = Marker(runtime, "the database", lambda: self.position)
        self._checked_at_interruption = -1
        self._memos: dict[str, tuple[int, dict[str, Any]]] = {}

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        await self._runtime.bus.client.subscribe(progress_subject(self.projection), cb=self._on_progress)
        await self.pace.listen()
        async with in_background(f"view-{self.projection.name}", self._cover_lost_announcements):
            yield

    async def catch_up(self) -> None:
        """Returns once the projection holds everything that was in the log before this call."""
        await self.tail.note_head()
        await self.reach(self.tail.floor)

    async def reach(self, sequence: int) -> None:
        if self._checked_at_interruption != self._database.interruptions:
            await self._refresh("")
        if self.position < sequence:
            await self.pace.demand(sequence)
            # A slow projection may be far behind, and that is no outage.
            longest = self._runtime.settings.max_wait_seconds if self.projection.complete else 0
            await self._marker.reach(sequence, lambda: self._refresh(""), longest)

    async def read(self, query: Callable[[Database], Awaitable[T]], through: int | None = None) -> T:
        """Runs the query, and again if MongoDB restarted meanwhile and may have forgotten something.

        With `through`, the caller takes the events after that sequence from the tail.
        """
        await self.reach(self.tail.floor if through is None else through)
        deadline = time.monotonic() + self._runtime.settings.server_timeout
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
        await self.tail.reach()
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
        self._move_to(progress.end if progress.version == self.projection.version else UNBUILT)

    async def _read_position(self, _: str) -> None:
        interruptions = self._database.interruptions
        with outages_as_unavailable():
            position = await self._stored.read()
        self._checked_at_interruption = interruptions
        self._move_to(UNBUILT if position is None else position)

    def _move_to(self, position: int) -> None:
        if position != self.position:
            self.position = position
            self._marker.note_move()
            for tell in self.on_loss if position == UNBUILT else ():
                tell()

    async def _cover_lost_announcements(self) -> None:
        before = self.position
        await asyncio.sleep(1)
        head = self.tail.position
        LAG.labels(self.projection.name).set(max(0, head - max(0, self.position)))
        if self.position == before and self.position < head:
            await self._refresh("")
