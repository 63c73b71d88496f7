"""Background work, and calls shared between concurrent callers."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Generic, TypeVar

from mailrig_contracts.events.catalog import NewerEvent
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.logging import logger, report_unhandled

T = TypeVar("T")
Item = TypeVar("Item")
_AT_ONCE = 16


async def stop(task: asyncio.Task[None]) -> None:
    # Python 3.11's `wait_for`, which nats-py uses, can swallow a cancellation: so insist.
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=0.1)


async def each_of(items: Sequence[Item], work: Callable[[Item], Awaitable[T]]) -> list[T]:
    """The results in order, with a few items worked on at a time."""
    if len(items) == 1:
        return [await work(items[0])]
    results: list[T] = []
    for start in range(0, len(items), _AT_ONCE):
        results += await asyncio.gather(*map(work, items[start : start + _AT_ONCE]))
    return results


@asynccontextmanager
async def in_background(name: str, work: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Runs `work` again and again while the block lasts, whatever it raises."""

    async def repeat() -> None:
        while True:
            try:
                await work()
            except Unavailable as error:
                logger.warning("waiting for a server", task=name, reason=str(error))
                await asyncio.sleep(0.25)
            except NewerEvent as error:
                logger.error(str(error), task=name)
                await asyncio.sleep(5)
            except Exception as error:
                report_unhandled(name, error)
                await asyncio.sleep(1)

    task = asyncio.create_task(repeat(), name=name)
    try:
        yield
    finally:
        await stop(task)


class SharedCalls(Generic[T]):
    """Lets concurrent callers with the same key share one call, without ever getting a stale answer.

    A caller joins the next call to start, never the one under way, which may have read too early.
    """

    def __init__(self, call: Callable[[str], Awaitable[T]]) -> None:
        self._call = call
        self._waiting: dict[str, list[asyncio.Future[T]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def __call__(self, key: str) -> asyncio.Future[T]:
        if key not in self._waiting:
            self._waiting[key] = []
            task = asyncio.create_task(self._serve(key))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting[key].append(answer)
        return answer

    async def _serve(self, key: str) -> None:
        while callers := self._waiting[key]:
            self._waiting[key] = []
            try:
                result = await self._call(key)
            except Exception as error:
                for caller in callers:
                    if not caller.done():
                        caller.set_exception(error)
            else:
                for caller in callers:
                    if not caller.done():
                        caller.set_result(result)
        del self._waiting[key]
