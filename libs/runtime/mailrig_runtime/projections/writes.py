"""Sees each of a holder's writes through, also when its lease is lost on the way.

MongoDB cannot be told to refuse a former holder. One that was paused or cut off may write after the next
holder, and so bring back what that has deleted. It finds that out from the position, and mends it.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine

from mailrig_runtime.database import outages_as_unavailable


class Writes:
    def __init__(self) -> None:
        self._last: tuple[asyncio.Task[bool], Callable[[], Awaitable[None]]] | None = None

    async def make(
        self, write: Callable[[], Coroutine[None, None, bool]], mend: Callable[[], Awaitable[None]]
    ) -> bool:
        """`write` returns whether it was in its turn. If it was not, or fails, `settle` calls `mend`."""
        # It outlives a cancellation, which would not stop the driver's thread anyway.
        task = asyncio.create_task(write())
        self._last = task, mend
        await asyncio.wait([task])
        return task.result()

    async def settle(self) -> None:
        """Call it before the next write, and again if it raises."""
        if self._last:
            task, mend = self._last
            await asyncio.wait([task])
            if task.exception() or not task.result():
                with outages_as_unavailable():
                    await mend()
            self._last = None
