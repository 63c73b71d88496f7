"""Runs CPU-heavy work on large inputs in other processes, so that it stalls no request."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from functools import partial
from typing import ParamSpec, TypeVar

from mailrig_contracts.limits import KIB, MIB
from mailrig_runtime.process.memory import map_large_blocks
from mailrig_runtime.process.turns import Turns
from mailrig_runtime.process.worker import Worker

P = ParamSpec("P")
T = TypeVar("T")
# Up to here the work takes a few milliseconds, about what handing it over would.
INLINE_BYTES = 128 * KIB
QUICK_BYTES = 512 * KIB


class _Lane:
    """The workers for jobs up to one size."""

    def __init__(self, largest: float, workers: int, niceness: int, idle_seconds: float) -> None:
        self.largest = largest
        self._niceness = niceness
        self._idle_seconds = idle_seconds
        self._turns = Turns(workers, workers)
        self._busy: set[Worker] = set()
        self._idle: dict[Worker, asyncio.TimerHandle] = {}

    async def run(self, owner: str, prepare: Callable[[], Awaitable[Callable[[], T]]]) -> T:
        turn = self._turns.ask(owner)
        try:
            await turn.wait()
            work = await prepare()
        except BaseException:
            self._turns.end(turn)
            raise
        worker = self._take_worker()

        def finish(call: asyncio.Future[T]) -> None:
            # Its caller may have left, and then nobody else looks at a failure.
            call.exception()
            self._rest(worker)
            self._turns.end(turn)

        call = worker.call(work)
        call.add_done_callback(finish)
        return await asyncio.shield(call)

    def close(self) -> None:
        for worker in list(self._idle):
            self._retire(worker)
        while self._busy:
            self._busy.pop().close()

    def _take_worker(self) -> Worker:
        if self._idle:
            # The one that worked last, so that a second is kept only while it is needed.
            worker, timer = self._idle.popitem()
            timer.cancel()
        else:
            worker = Worker(self._niceness)
        self._busy.add(worker)
        return worker

    def _rest(self, worker: Worker) -> None:
        if worker in self._busy:
            self._busy.remove(worker)
            self._idle[worker] = asyncio.get_running_loop().call_later(
                self._idle_seconds, self._retire, worker
            )

    def _retire(self, worker: Worker) -> None:
        self._idle.pop(worker).cancel()
        worker.close()


class Offload:
    """Threads would not do: a long regular expression or decode holds the interpreter's lock throughout."""

    def __init__(self) -> None:
        # Large inputs and results pass through this process too.
        map_large_blocks()
        # No job waits for a far larger one. The larger its jobs, the more a worker yields the processor,
        # and the sooner it ends when idle, since only that gives all of its memory back.
        self._lanes = (
            _Lane(QUICK_BYTES, workers=2, niceness=0, idle_seconds=60),
            _Lane(4 * MIB, workers=1, niceness=2, idle_seconds=30),
            _Lane(math.inf, workers=1, niceness=5, idle_seconds=5),
        )

    async def run(self, size: int, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """`size` is how many bytes the work has to go through."""
        if size <= INLINE_BYTES:
            return work(*args, **kwargs)

        async def prepare() -> Callable[[], T]:
            return partial(work, *args, **kwargs)

        return await self.run_in_turn("", size, prepare)

    async def run_in_turn(
        self, owner: str, size: int, prepare: Callable[[], Awaitable[Callable[[], T]]]
    ) -> T:
        """Owners take turns. `prepare` is called once a worker is free, so a waiting job holds no input."""
        return await next(lane for lane in self._lanes if size <= lane.largest).run(owner, prepare)

    def close(self) -> None:
        for lane in self._lanes:
            lane.close()
