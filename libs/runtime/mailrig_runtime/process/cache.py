"""Keeps results for a short time, up to a number of bytes."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, NamedTuple

from mailrig_runtime.process.memory import return_free_memory

# The key, the entry and the table's slot.
_ENTRY_BYTES = 512


class _Entry(NamedTuple):
    value: Any
    size: int
    expires: float


class Cache:
    """Use does not lengthen an entry's life, so whatever was put in is gone after `seconds`."""

    def __init__(self, limit: int, seconds: float) -> None:
        self._held = 0
        self._limit = limit
        self._seconds = seconds
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._sweeping: asyncio.TimerHandle | None = None

    def get(self, key: Hashable) -> Any:
        return entry.value if (entry := self._entries.get(key)) else None

    def put(self, key: Hashable, value: object, size: int) -> None:
        self._sweep_later()
        size += _ENTRY_BYTES
        if size > self._limit or key in self._entries:
            return
        self._entries[key] = _Entry(value, size, time.monotonic() + self._seconds)
        self._held += size
        while self._held > self._limit:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        self._held -= self._entries.popitem(last=False)[1].size

    def _sweep_later(self) -> None:
        if not self._sweeping:
            self._sweeping = asyncio.get_running_loop().call_later(self._seconds / 10, self._sweep)

    def _sweep(self) -> None:
        self._sweeping, next_sweep = None, time.monotonic() + self._seconds / 10
        while self._entries and next(iter(self._entries.values())).expires < next_sweep:
            self._drop_oldest()
        if self._entries:
            self._sweep_later()
        else:
            asyncio.get_running_loop().run_in_executor(None, return_free_memory)
