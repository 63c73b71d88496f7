"""Bounds what a process holds in memory for its clients."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mailrig_runtime.errors import Unavailable


class Budget:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held = 0

    @contextmanager
    def share(self) -> Iterator[Callable[[int], None]]:
        """Yields a function that takes bytes until the block ends, or raises `Unavailable`."""
        own = 0

        def take(count: int) -> None:
            nonlocal own
            # Whoever is alone goes on, or else a limit below a message's size would stop it for ever.
            if self._held + count > self._limit and self._held > own:
                raise Unavailable("this replica holds as much as MAILRIG_MAX_BUFFERED_BYTES allows")
            own += count
            self._held += count

        try:
            yield take
        finally:
            self._held -= own
