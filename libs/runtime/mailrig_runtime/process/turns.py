"""Hands out something scarce, such as memory or workers, fairly between those who want it."""

import asyncio
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(slots=True, eq=False)
class Turn:
    owner: str
    amount: int
    key: Hashable
    users: int = 1
    waiting: asyncio.Event | None = None
    """None once the turn has come."""

    async def wait(self) -> None:
        if self.waiting:
            await self.waiting.wait()


class Turns:
    """The owner that holds least goes next, and each owner's turns come in order."""

    def __init__(self, capacity: int, most_of_one: int) -> None:
        self._held = 0
        self._capacity = capacity
        self._most_of_one = most_of_one
        self._held_by: dict[str, int] = {}
        self._queues: dict[str, deque[Turn]] = {}
        self._shared: dict[Hashable, Turn] = {}

    @property
    def has_queue(self) -> bool:
        return bool(self._queues)

    def ask(self, owner: str, amount: int = 1, key: Hashable = None) -> Turn:
        """Those who give the same key share one turn. Each must `end` it, whether it has come or not."""
        if turn := self._shared.get(key):
            turn.users += 1
            return turn
        # What is larger than an owner's part takes all of that, or else it would wait for ever.
        turn = Turn(owner, min(amount, self._most_of_one), key)
        if key is not None:
            self._shared[key] = turn
        if not self._queues and self._is_within_part(turn) and self._has_room(turn):
            self._count(owner, turn.amount)
        else:
            turn.waiting = asyncio.Event()
            self._queues.setdefault(owner, deque()).append(turn)
            self._serve()
        return turn

    def end(self, turn: Turn) -> None:
        turn.users -= 1
        if turn.users:
            return
        self._shared.pop(turn.key, None)
        if turn.waiting:
            self._leave_queue(turn)
        else:
            self._count(turn.owner, -turn.amount)
            if turn.owner in self._queues:
                # Of owners that hold the same, the one that was just served goes last.
                self._queues[turn.owner] = self._queues.pop(turn.owner)
        if self._queues:
            self._serve()

    def _serve(self) -> None:
        while heads := [queue[0] for queue in self._queues.values() if self._is_within_part(queue[0])]:
            turn = min(heads, key=lambda each: self._held_by.get(each.owner, 0))
            # Smaller ones do not slip past it, since they could do so for ever.
            if not self._has_room(turn):
                return
            self._leave_queue(turn)
            self._count(turn.owner, turn.amount)
            assert turn.waiting
            turn.waiting.set()
            turn.waiting = None

    def _is_within_part(self, turn: Turn) -> bool:
        return self._held_by.get(turn.owner, 0) + turn.amount <= self._most_of_one

    def _has_room(self, turn: Turn) -> bool:
        return self._held + turn.amount <= self._capacity

    def _leave_queue(self, turn: Turn) -> None:
        self._queues[turn.owner].remove(turn)
        if not self._queues[turn.owner]:
            del self._queues[turn.owner]

    def _count(self, owner: str, amount: int) -> None:
        self._held += amount
        if held := self._held_by.pop(owner, 0) + amount:
            self._held_by[owner] = held
