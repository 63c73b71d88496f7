"""State folded straight from the log, for decisions that must not rest on a projection that may be behind."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from mailrig_contracts.events import catalog
from mailrig_contracts.events.base import Event
from mailrig_runtime.jetstream.log import Conflict, EventLog, Unchanged

State = TypeVar("State")
_CACHED = 10_000


@dataclass(frozen=True, slots=True)
class _Folded(Generic[State]):
    state: State
    sequence: int


class Aggregates(Generic[State]):
    """The aggregates of one kind, each named by the subjects of its events. States must be immutable.

    A load asks the log for the aggregate's last event and folds only what the cache has not seen,
    so it costs one round trip and is never stale.
    """

    def __init__(
        self,
        log: EventLog,
        empty: State,
        evolve: Callable[[State, Event, int], State],
        opener: type[Event] | None = None,
    ) -> None:
        """Nothing comes before an `opener`, so if that is the last event there is nothing else to read."""
        self._log = log
        self._opening = f"{opener.event}." if opener else None
        self._empty = _Folded(empty, 0)
        self._evolve = evolve
        self._cache: OrderedDict[str, _Folded[State]] = OrderedDict()
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def load(self, subjects: str) -> State:
        return (await self._load(subjects)).state

    async def change(self, subjects: str, decide: Callable[[State], Event | None]) -> State:
        """Appends what `decide` returns unless the aggregate changed meanwhile, and then decides again.

        An append whose reply was lost looks like a conflict, so `decide` must recognise its own work.
        """
        # Taking turns within a process spares the log conflicts that only other replicas need cause.
        async with self._turns.setdefault(subjects, asyncio.Lock()):
            attempts = self._log.attempts()
            while True:
                next(attempts)
                current = await self._load(subjects)
                event = decide(current.state)
                if event is None:
                    return current.state
                try:
                    sequence = await self._log.append(event, Unchanged(subjects, current.sequence))
                except Conflict:
                    continue
                return self._keep(
                    subjects, _Folded(self._evolve(current.state, event, sequence), sequence)
                ).state

    async def _load(self, subjects: str) -> _Folded[State]:
        folded = self._cache.get(subjects, self._empty)
        last = await self._log.last(subjects)
        if last is None:
            self._cache.pop(subjects, None)
            return self._empty
        if last.sequence != folded.sequence and self._opening and last.subject.startswith(self._opening):
            state = self._evolve(self._empty.state, catalog.decode(last.data), last.sequence)
            folded = _Folded(state, last.sequence)
        elif last.sequence != folded.sequence:
            if last.sequence < folded.sequence:
                folded = self._empty
            async for stored in self._log.read(subjects, after=folded.sequence):
                state = self._evolve(folded.state, catalog.decode(stored.data), stored.sequence)
                folded = _Folded(state, stored.sequence)
                if stored.sequence >= last.sequence:
                    break
        return self._keep(subjects, folded)

    def _keep(self, subjects: str, folded: _Folded[State]) -> _Folded[State]:
        self._cache[subjects] = folded
        self._cache.move_to_end(subjects)
        if len(self._cache) > _CACHED:
            self._cache.popitem(last=False)
        return folded
