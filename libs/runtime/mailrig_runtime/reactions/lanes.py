"""Keeps a slow destination from using up the workers that the others need."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from mailrig_runtime.jetstream.jobs import Later

_WIDTH = 8
_WAITING = 24
_LONGEST_DELAY = 60.0


@dataclass(slots=True)
class _Lane:
    turns: asyncio.Semaphore
    users: int = 0
    seconds_each: float = 1.0
    booked_until: float = 0.0


class Lanes:
    """A few jobs run for each destination and a few more wait. The rest go back to the queue."""

    def __init__(self) -> None:
        self._lanes: dict[str, _Lane] = {}

    @asynccontextmanager
    async def turn(self, destination: str) -> AsyncIterator[None]:
        lane = self._lanes.setdefault(destination, _Lane(asyncio.Semaphore(_WIDTH)))
        if lane.users >= _WIDTH + _WAITING:
            # Spaced at the pace of the lane, so that a long backlog does not keep coming back at once.
            now = time.monotonic()
            lane.booked_until = min(
                max(lane.booked_until, now) + lane.seconds_each / _WIDTH, now + _LONGEST_DELAY
            )
            raise Later(lane.booked_until - now)
        lane.users += 1
        try:
            async with lane.turns:
                began = time.monotonic()
                yield
                lane.seconds_each = (lane.seconds_each + time.monotonic() - began) / 2
        finally:
            lane.users -= 1
            if not lane.users:
                del self._lanes[destination]
