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
from mailrig_runtime.projections.position import UNBUILT, Position, Progress, progress_subject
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
    """A request calls `catch_up` once, and then runs its queries through `read`."""

    def __init__(self, runtime: Runtime, projection: Projection) -> None:
        self.watches = Watches()
        self.closing = False
        self._runtime = runtime
        self._database = runtime.database
        self._projection = projection
        self._stored = Position(projection, runtime.database, runtime.log)
        self._refresh = SharedCalls(self._read_position)
        self._position = UNBUILT
        self._checked_at_interruption = -1
        self._moved = asyncio.Event()
        self._memos: dict[str, dict[str, Any]] = {}

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        await self._runtime.bus.client.subscribe(progress_subject(self._projection), cb=self._on_progress)
        async with in_background(f"view-{self._projection.name}", self._cover_lost_announcements):
            yield

    def release_waiters(self) -> None:
        """Makes waiting requests answer now, so that the process can stop."""
        self.closing = True
        self.watches.wake_all()

    async def catch_up(self, patience: float | None = None) -> None:
        """Returns once everything that was in the log before this call can be read."""
        deadline = time.monotonic() + (patience or self._runtime.settings.server_timeout)
        head = await self._runtime.log.head(self._projection.subjects)
        if self._checked_at_interruption != self._database.interruptions:
            await self._refresh("")
        while self._position < head:
            if time.monotonic() > deadline:
                raise Unavailable("the database is catching up with the event log")
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await self._moved.wait()
            except TimeoutError:
                await self._refresh("")
                # The event waited for may have been erased before the projection came to it.
                head = min(head, await self._runtime.log.head(self._projection.subjects))

    async def read(self, query: Callable[[Database], Awaitable[T]]) -> T:
        """Runs the query, and again if MongoDB restarted meanwhile and may have forgotten something."""
        deadline = time.monotonic() + self._runtime.settings.server_timeout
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
        """Like `read`, but what it finds is kept until the topic changes."""
        # A change during the query replaces this dict, so a stale result is kept where nobody looks.
        memo = self._memos.setdefault(topic, {})
        result: T | None = memo.get(key)
        if result is None and (result := await self.read(query)) is not None:
            memo[key] = result
        return result  # type: ignore[return-value]

    async def _on_progress(self, message: Msg) -> None:
        progress = Progress.model_validate_json(message.data)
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
        self._position = position
        self._moved.set()
        self._moved = asyncio.Event()

    async def _cover_lost_announcements(self) -> None:
        before = self._position
        await asyncio.sleep(1)
        head = await self._runtime.log.head(self._projection.subjects)
        LAG.labels(self._projection.name).set(max(0, head - max(0, self._position)))
        if self._position == before and self._position < head:
            await self._refresh("")
