"""Child processes that are restarted when they die, and that do not outlive their parent."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import psutil

from mailrig_cli.embedded.data_dir import DataFolder, Stored
from mailrig_cli.embedded.forking import Forked, can_fork
from mailrig_runtime.errors import SetupError

Process: TypeAlias = subprocess.Popen[bytes] | Forked

_PR_SET_PDEATHSIG = 1
_LOG_BYTES = 8 * 1024 * 1024
_LONGEST_PAUSE = 5.0
_DISK_IS_FULL = (b"no space left on device", b"disk quota exceeded")


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    log: Path | None = None
    """Where its output goes; the parent's own if None."""
    descriptors: Sequence[int] = ()
    before_start: Callable[[], object] = lambda: None
    stop_seconds: float = 10
    main: Callable[[], None] | None = None
    """Does what `command` does. Where it is safe, a copy of this process runs it, which is quicker."""
    process: Process = field(init=False)
    _pause: float = field(init=False, default=0)
    _started_at: float = field(init=False, default=0)
    _log_began: int = field(init=False, default=0)
    _log_read: int = field(init=False, default=0)

    def start(self) -> None:
        self.before_start()
        if self.log:
            set_aside_if_large(self.log)
        self._started_at = time.monotonic()
        self._log_began = self._log_read = self.log.stat().st_size if self.log and self.log.exists() else 0
        die_with_parent = _die_with(os.getpid())
        if (main := self.main) and die_with_parent and can_fork():

            def run() -> None:
                die_with_parent()
                main()

            self.process = Forked(self.name, run, self.environment, self.descriptors)
            return
        with self.log.open("ab") if self.log else nullcontext() as output:
            try:
                self.process = subprocess.Popen(
                    self.command,
                    env=self.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    pass_fds=self.descriptors,
                    umask=0o077,
                    # Out of the terminal's reach: on Ctrl-C the parent stops them, in the right order.
                    start_new_session=True,
                    preexec_fn=die_with_parent,
                )
            except OSError as error:
                problem = str(error.strerror).lower()
                raise SetupError(f"Cannot run {self.command[0]} ({problem}): reinstall mailrig.") from error

    def output(self) -> str:
        """The beginning of what it has written since it was last started."""
        assert self.log
        with self.log.open("rb") as log:
            log.seek(self._log_began)
            return log.read(4000).decode(errors="replace")

    def has_met_a_full_disk(self) -> bool:
        """Whether its log has said so since the last call."""
        if not self.log:
            return False
        with suppress(OSError), self.log.open("rb") as log:
            log.seek(self._log_read)
            self._log_read += len(news := log.read())
            return any(words in news.lower() for words in _DISK_IS_FULL)
        return False

    def is_due_for_restart(self) -> bool:
        """True once it has died, and later each time if it keeps dying."""
        lifetime = time.monotonic() - self._started_at
        if self.process.poll() is None or lifetime < self._pause:
            return False
        self._pause = min(self._pause * 2 or 0.5, _LONGEST_PAUSE) if lifetime < 2 * _LONGEST_PAUSE else 0
        return True


def set_aside_if_large(log: Path) -> None:
    if log.exists() and log.stat().st_size > _LOG_BYTES:
        log.replace(log.with_suffix(".old.log"))


def _die_with(parent: int) -> Callable[[], None] | None:
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl

    def ask_the_kernel() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    return ask_the_kernel


def stop_all(children: Iterable[Child]) -> None:
    children, began = list(children), time.monotonic()
    for child in children:
        child.process.terminate()
    for child in children:
        try:
            child.process.wait(max(began + child.stop_seconds - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            # A server that dawdles is no news, and loses nothing by being killed.
            if not child.log:
                with suppress(OSError):
                    print(f"{child.name} did not stop in time; killing it.", file=sys.stderr)
            child.process.kill()
            child.process.wait()


class Leftovers(Stored):
    """Noted on disk, so that after `kill -9` the next start can clear them away."""

    processes: dict[str, tuple[int, float]] = {}  # noqa: RUF012
    """The id and start time of each child. An id alone may be another program's by then."""
    paths: list[Path] = []  # noqa: RUF012

    def clear(self, folder: DataFolder) -> None:
        killed = []
        for pid, started_at in self.processes.values():
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                if process.create_time() == started_at:
                    process.kill()
                    killed.append(process)
        deadline = time.monotonic() + 10
        while any(map(holds_files, killed)) and time.monotonic() < deadline:
            time.sleep(0.01)
        for path in self.paths:
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        (folder.path / "children.json").unlink(missing_ok=True)


def holds_files(process: psutil.Process) -> bool:
    """An orphan stays a zombie where nothing reaps it. It lets go of its files with its last thread."""
    try:
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.Error:
        return False
