"""Starts a child as a copy of this process, which spares it the imports that the two have in common."""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

import psutil


def can_fork() -> bool:
    """A copy would inherit the locks of other threads, and metrics that know nothing of its environment."""
    return (
        sys.platform == "linux"
        and "prometheus_client" not in sys.modules
        and psutil.Process().num_threads() == 1
    )


class Forked:
    """Has what `Child` uses of a `Popen`. As there, the child gets only the descriptors that it is given."""

    def __init__(
        self, name: str, main: Callable[[], None], environment: Mapping[str, str], kept: Collection[int]
    ) -> None:
        foreign = _open_descriptors() - {1, 2, *kept}
        signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

        def run() -> None:
            os.setsid()
            os.umask(0o077)
            for signum in signals:
                signal.signal(signum, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            # Replaced and not closed, because the parent's objects still hold their numbers.
            with Path(os.devnull).open("rb") as nothing:
                for descriptor in foreign:
                    os.dup2(nothing.fileno(), descriptor, inheritable=descriptor == 0)
            os.environ.update(environment)
            if not sys.flags.safe_path:
                # As with `python -P`.
                del sys.path[0]
            with suppress(OSError):
                Path("/proc/self/comm").write_text(f"mailrig-{name}")
            main()

        self._process = multiprocessing.get_context("fork").Process(target=run, name=name)
        # Or the parent's handlers would swallow a signal that reaches the copy in its first moment.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
        try:
            self._process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        assert self._process.pid
        self.pid = self._process.pid
        self.terminate, self.kill = self._process.terminate, self._process.kill

    @property
    def returncode(self) -> int | None:
        return self._process.exitcode

    def poll(self) -> int | None:
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        self._process.join(timeout)
        if (status := self.returncode) is None:
            raise subprocess.TimeoutExpired(self._process.name, timeout or 0)
        return status


def _open_descriptors() -> set[int]:
    # The listing has its own descriptor too, which is closed by the time of the second look.
    return {int(each.name) for each in list(Path("/proc/self/fd").iterdir()) if each.is_symlink()}
