"""A process that calls functions for its parent, one at a time. This file is both of its ends.

Values are pickled straight onto a socket. Unlike multiprocessing's queues, that copies no large value, and
lets go of the interpreter's lock while it travels.
"""

import asyncio
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from mailrig_runtime.errors import Unavailable

T = TypeVar("T")


class Worker:
    """The process starts with the first call, and again if it has ended."""

    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._thread = ThreadPoolExecutor(1, "worker")
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def call(self, work: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._thread, self._exchange, work)

    def close(self) -> None:
        """For good. A call that is under way fails."""
        if running := self._running:
            running[0].kill()
        self._thread.submit(self._stop)
        self._thread.shutdown(wait=False)

    def _exchange(self, work: Callable[[], T]) -> T:
        try:
            if self._running and self._running[0].poll() is not None:
                self._stop()
            self._running = self._running or self._start()
            _send(self._running[1], work)
            answer: T | Exception = _receive(self._running[1])
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self._stop()
            raise Unavailable("the process that reads large messages was killed, or cannot start") from error
        except Exception:
            # Half a value may be left on the socket.
            self._stop()
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _start(self) -> tuple[subprocess.Popen[bytes], socket.socket]:
        ours, theirs = socket.socketpair()
        with theirs:
            # With -P, no file in the current folder can stand in for a module.
            command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), str(self._niceness)]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            return subprocess.Popen(
                command, stdin=subprocess.PIPE, pass_fds=[theirs.fileno()], env=environment
            ), ours

    def _stop(self) -> None:
        if self._running:
            (process, channel), self._running = self._running, None
            with process, channel:
                process.kill()


def _send(channel: socket.socket, value: object) -> None:
    with channel.makefile("wb") as stream:
        pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)


def _receive(channel: socket.socket) -> Any:
    with channel.makefile("rb") as stream:
        return pickle.load(stream)


def _outcome(work: Callable[[], object]) -> object:
    try:
        return work()
    except Exception as error:
        # A traceback is not pickled.
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
        return error


def _exit_with_parent() -> None:
    """The parent never writes to our input, and closes it by ending."""
    os.read(0, 1)
    os._exit(1)


def _serve(descriptor: int, niceness: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(niceness)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with socket.socket(fileno=descriptor) as channel, suppress(EOFError, ConnectionError):
        while True:
            _send(channel, _outcome(_receive(channel)))


if __name__ == "__main__":
    _serve(*map(int, sys.argv[1:]))
