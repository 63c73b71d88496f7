"""Counts requests among all replicas, in windows that each begin with their first request."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakValueDictionary

from pydantic_core import from_json, to_json

from mailrig_runtime.jetstream.transient import Transient


@dataclass(frozen=True, slots=True)
class Allowance:
    """The window that has the least room."""

    is_granted: bool
    limit: int
    remaining: int
    resets_at: int
    """Seconds since the epoch."""


class RateLimiter:
    def __init__(self, transient: Transient, limits: Mapping[int, int]) -> None:
        """`limits` are by the length of the window, in seconds."""
        self._transient = transient
        self._limits = limits
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def take(self, name: str) -> Allowance:
        """A request that is refused counts in no window."""
        key = f"rate.{name}"
        async with self._turns.setdefault(name, asyncio.Lock()):
            while True:
                entry = await self._transient.get(key)
                stored: dict[str, list[int]] = from_json(entry.data) if entry else {}
                counts, windows = {}, []
                for seconds, limit in self._limits.items():
                    end, used = stored.get(str(seconds), (0, 0))
                    if end <= (now := int(time.time())):
                        end, used = now + seconds, 0
                    counts[seconds] = (end, used + 1)
                    windows.append(Allowance(used < limit, limit, max(0, limit - used - 1), end))
                tightest = min(windows, key=lambda each: (each.is_granted, each.remaining, -each.resets_at))
                if not tightest.is_granted or await self._transient.swap(
                    key, entry.sequence if entry else 0, to_json(counts)
                ):
                    return tightest
