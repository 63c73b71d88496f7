"""How the checks run: side by side, under one deadline, with heavy work in another process."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, ParamSpec, Protocol, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_log = logging.getLogger(__name__)


class Offload(Protocol):
    """Runs `work`, elsewhere if `size` bytes are too many for the event loop."""

    def __call__(
        self, size: int, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> Awaitable[T]: ...


class Checks:
    """Unlike in a `TaskGroup`, one that fails or runs late takes no other with it."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._tasks: list[asyncio.Task[Any]] = []

    def start(self, check: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(check)
        self._tasks.append(task)
        return task

    async def wait(self) -> None:
        """Returns when all have finished or the time is up, and leaves none running."""
        if not self._tasks:
            return
        try:
            await asyncio.wait(self._tasks, timeout=self._deadline - asyncio.get_running_loop().time())
        finally:
            for task in self._tasks:
                task.cancel()
        for error in {task.exception() for task in self._tasks if task.done() and not task.cancelled()}:
            if error:
                _log.error("a check of a message's sender failed", exc_info=error)


def outcome(task: asyncio.Task[T], otherwise: T) -> T:
    return task.result() if task.done() and not task.cancelled() and not task.exception() else otherwise
