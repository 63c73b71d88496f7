"""Which `mongod` runs, and the folder that it runs on.

The wheel's keeps its files in `mongo/`, and any other in a folder named after its version, such as
`mongo/8.0/`. They hold only projections, so the log fills a new folder. The other versions' files are
removed once a server answers and no sooner, so that a server that fails costs no rebuild.
"""

import os
import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from mailrig_cli.embedded.binaries import MONGO, why_it_stopped
from mailrig_cli.embedded.children import Child, Process
from mailrig_runtime.errors import SetupError

if TYPE_CHECKING:
    from mailrig_cli.embedded.servers import Servers

SILENCE_SECONDS = 15.0
"""How long a program may neither answer nor write, while there is another to try."""

_BUNDLED_SERIES, _OLDEST_FOR_THE_DRIVER = (6, 0), (4, 4)
_SERIES = re.compile(r"\d+\.\d+")
# How it exits on files that are another version's, or damaged.
_BAD_FILES = (62, 14, -signal.SIGABRT)
_WIRED_TIGER = (
    # By default the journal takes 300 MB from the start.
    "log=(prealloc=false,file_max=8MB)",
    # The default of 33,000 takes 40 MB. A process has at most 100 connections.
    "session_max=2000",
    # What does not fit is still in the kernel's cache, which gives way when memory is short.
    "cache_size=128MB",
    # The rest is room for a large write. By default the cache is kept 80% full.
    "eviction_target=40",
)
# {"ping": 1, "$db": "admin"} as an OP_MSG. The driver would cost the supervisor 0.2 s and 10 MB.
_PING = b"\x10ping\0\1\0\0\0\x02$db\0\6\0\0\0admin\0\0"
_PING = struct.pack("<5iBi", 25 + len(_PING), 1, 0, 2013, 0, 0, 4 + len(_PING)) + _PING
_OK = b"\x01ok\0" + struct.pack("<d", 1)


class Mongo:
    """The one on PATH if it works, or else the wheel's. Both get the same socket, so `url` is known early."""

    def __init__(self, servers: "Servers") -> None:
        self._servers = servers
        self._socket = servers.scratch / "mongo.sock"
        self._root = servers.folder.path / "mongo"
        self._steps = self._start()
        self.url = f"mongodb://{quote(str(self._socket), safe='')}/mailrig"

    def has_started(self) -> bool:
        """Takes the start as far as it goes without waiting. Raises if no program is left to try."""
        try:
            return next(self._steps, True)
        except OSError as error:
            problem = str(error.strerror).lower()
            raise SetupError(f"Cannot use {self._root} ({problem}): pass another --data-dir.") from None

    def close(self) -> None:
        """Gives up a start that is under way."""
        self._steps.close()

    def _start(self) -> Generator[bool, None, None]:
        bundled, own = MONGO.bundled(), MONGO.on_path()
        if own and bundled and not Path(own).samefile(bundled):
            try:
                yield from self._run(own, self._root / self._series(own, _BUNDLED_SERIES), has_fallback=True)
                return
            except _Unusable as error:
                _say(f"{own} {error}, so the bundled MongoDB is used.")
        path = bundled or MONGO.find()
        try:
            data = self._root if bundled else self._root / self._series(path, _OLDEST_FOR_THE_DRIVER)
            yield from self._run(path, data, has_fallback=False)
        except _Unusable as error:
            raise SetupError(
                f"{path} {error}: mend that, put a mongod that works on PATH, "
                f"or set {MONGO.setting} to a server of your own."
            ) from None

    def _run(self, path: str, data: Path, has_fallback: bool) -> Iterator[bool]:
        is_first = not any(self._servers.folder.subfolder("mongo").glob("**/WiredTiger"))
        is_new = not (data / "WiredTiger").exists()
        try:
            yield from self._attempt(path, data, has_fallback)
        except _Unusable as error:
            if is_new or error.status not in _BAD_FILES:
                raise
            _remove(_files_of(data))
            is_new = True
            yield from self._attempt(path, data, has_fallback)
        _remove(set(self._root.iterdir()) - {data, *_files_of(data)})
        if is_new and not is_first:
            _say("The database was damaged or is another MongoDB version's, so it is rebuilt from the log.")

    def _attempt(self, path: str, data: Path, has_fallback: bool) -> Iterator[bool]:
        child = self._launch(path, data)
        assert child.log
        size, deadline, latest = 0, time.monotonic() + SILENCE_SECONDS, time.monotonic() + 4 * SILENCE_SECONDS
        try:
            while not self._answers():
                if (status := child.process.poll()) is not None:
                    reason = why_it_stopped(status, child.output())
                    raise _Unusable(reason or f"stopped with status {status} (see {child.log})", status)
                # A server that recovers after a crash is slow, but logs its progress.
                if size != (size := child.log.stat().st_size):
                    deadline = min(time.monotonic() + SILENCE_SECONDS, latest)
                if has_fallback and time.monotonic() > deadline:
                    raise _Unusable(f"does not answer (see {child.log})")
                yield False
        except BaseException:
            _end(child.process)
            self._servers.children.remove(child)
            raise

    def _launch(self, path: str, data: Path) -> Child:
        self._socket.unlink(missing_ok=True)
        arguments = [
            f"--dbpath={data}",
            # The wheel's version is past its end of life, so it gets no TCP port and no compression.
            f"--bind_ip={self._socket}",
            "--nounixsocket",
            "--filePermissions=0600",
            "--networkMessageCompressors=disabled",
            "--noscripting",
            "--wiredTigerCacheSizeGB=0.25",
            f"--wiredTigerEngineConfigString={','.join(_WIRED_TIGER)}",
            "--setParameter=diagnosticDataCollectionEnabled=false",
            "--quiet",
        ]
        try:
            return self._servers.launch("mongo", MONGO, arguments, _environment(), path, data)
        except SetupError as error:
            if not isinstance(error.__cause__, OSError):
                raise
            raise _Unusable(f"cannot be run ({str(error.__cause__.strerror).lower()})") from None

    def _series(self, path: str, oldest: tuple[int, int]) -> str:
        with tempfile.TemporaryFile(dir=self._servers.scratch) as file:
            try:
                process = subprocess.Popen(
                    [path, "--version"],
                    env=self._servers.inherited | _environment(),
                    stdin=subprocess.DEVNULL,
                    stdout=file,
                    stderr=file,
                    start_new_session=True,
                )
            except OSError as error:
                raise _Unusable(f"cannot be run ({str(error.strerror).lower()})") from None
            try:
                status = process.wait(SILENCE_SECONDS)
            except subprocess.TimeoutExpired:
                raise _Unusable("does not answer") from None
            finally:
                _end(process)
            output = os.pread(file.fileno(), 4000, 0).decode(errors="replace")
        if not (version := re.search(r"db version v(\d+)\.(\d+)", output)):
            raise _Unusable(why_it_stopped(status, output) or "does not say that it is MongoDB")
        if (int(version[1]), int(version[2])) < oldest:
            raise _Unusable(f"is too old (version {version[1]}.{version[2]})")
        return f"{version[1]}.{version[2]}"

    def _answers(self) -> bool:
        with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            probe.connect(str(self._socket))
            probe.sendall(_PING)
            return _OK in probe.recv(4096)
        return False


class _Unusable(Exception):
    """Its text continues a sentence that begins with the program's path."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.status = status


def _files_of(data: Path) -> list[Path]:
    return [each for each in data.iterdir() if not _SERIES.fullmatch(each.name)]


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()


def _environment() -> dict[str, str]:
    # The first keeps the allocator of MongoDB 8 off what Linux 6.19 broke (SERVER-121912).
    # The second is for the shims of version managers.
    return {"GLIBC_TUNABLES": "glibc.pthread.rseq=1", "HOME": os.environ.get("HOME", "/")}


def _end(process: Process) -> None:
    """With its group, since the program may be a script that started others."""
    with suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _say(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr)
