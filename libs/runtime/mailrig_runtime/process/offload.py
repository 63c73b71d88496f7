"""Runs CPU-heavy work on large inputs in other processes, so that it stalls no request."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import ParamSpec, TypeVar

from mailrig_contracts.limits import KIB
from mailrig_runtime.errors import Unavailable

P = ParamSpec("P")
T = TypeVar("T")
# Up to here the work takes a few milliseconds, about what handing it over would.
_INLINE_BYTES = 128 * KIB
_IDLE_SECONDS = 60


class Offload:
    """Threads would not do: a long regular expression or decode holds the interpreter's lock throughout."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._idle: asyncio.TimerHandle | None = None

    async def run(self, size: int, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """`size` is how many bytes the work has to go through."""
        if size <= _INLINE_BYTES:
            return work(*args, **kwargs)
        loop = asyncio.get_running_loop()
        if self._idle:
            self._idle.cancel()
        self._idle = loop.call_later(_IDLE_SECONDS, self.close)
        if self._pool is None:
            self._pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _follow_parent)
        pool = self._pool
        try:
            return await loop.run_in_executor(pool, partial(work, *args, **kwargs))
        except BrokenProcessPool as error:
            if self._pool is pool:
                self.close()
            raise Unavailable("the process that reads large messages was killed") from error

    def close(self) -> None:
        """Gives the processes' memory back, once they have finished what they have."""
        if self._pool:
            self._pool.shutdown(wait=False)
            self._pool = None


def _follow_parent() -> None:
    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
