"""A place in the log that moves, and that readers wait on."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from mailrig_contracts import subjects
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.runtime import Runtime

# Announcements can be lost, in a reconnect for one. After this much silence, a reader looks for itself.
_PATIENCE_SECONDS = 0.25


class Marker:
    def __init__(self, runtime: Runtime, name: str, position: Callable[[], int]) -> None:
        self._runtime = runtime
        self._name = name
        self._position = position
        self._moved = asyncio.Event()
        self._moved_at = 0.0

    def note_move(self) -> None:
        self._moved.set()
        self._moved, self._moved_at = asyncio.Event(), time.monotonic()

    async def reach(
        self, sequence: int, look: Callable[[], Awaitable[None]] | None = None, longest: float = 0
    ) -> None:
        """Gives up after the servers' timeout. While it keeps moving, it goes on for `longest` seconds."""
        began, timeout = time.monotonic(), self._runtime.settings.server_timeout
        while self._position() < sequence:
            now = time.monotonic()
            if now - began > timeout and (now - began > longest or now - self._moved_at > timeout):
                raise Unavailable(f"{self._name} is catching up with the event log")
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    while self._position() < sequence:
                        await self._moved.wait()
            except TimeoutError:
                if look and time.monotonic() - self._moved_at > _PATIENCE_SECONDS:
                    await look()
                # The event may have been erased.
                sequence = min(sequence, await self._runtime.log.head(subjects.ALL))
