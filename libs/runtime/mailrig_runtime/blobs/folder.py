"""Blobs as files in a folder, for one machine."""

import asyncio
import io
import os
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from mailrig_runtime.errors import Unavailable

T = TypeVar("T")
_READ_AT_ONCE = 128 * 1024
_THREADS = 8


class Folder:
    """A key is its file's path. Writes and large reads have threads of their own, and stall nothing else."""

    def __init__(self, path: Path, fsync: bool = False) -> None:
        self._root = path
        self._fsync = fsync
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="blobs")

    async def declare(self) -> None:
        await self._call(lambda: self._root.mkdir(mode=0o700, exist_ok=True))

    async def put(self, key: str, data: bytes) -> None:
        await self._call(lambda: self._write(f"{self._root}/{key}", data))

    async def get(self, key: str) -> bytes | None:
        path = f"{self._root}/{key}"
        with suppress(OSError), io.FileIO(path) as file:
            # Handing a small read to a thread costs ten times as much as the read.
            if os.fstat(file.fileno()).st_size <= _READ_AT_ONCE:
                return file.readall()

        def read() -> bytes | None:
            with suppress(FileNotFoundError), io.FileIO(path) as file:
                return file.readall()
            return None

        return await self._call(read)

    async def keys(self, prefix: str, older_than: datetime | None = None) -> list[str]:
        """Drafts that a killed writer left are listed too, so they go the way of any orphan."""

        def is_old(key: str) -> bool:
            with suppress(FileNotFoundError):
                return older_than is None or (self._root / key).stat().st_mtime < older_than.timestamp()
            return False

        def listing() -> list[str]:
            found: list[str] = []
            for folder, _, names in os.walk(
                self._root / prefix.rpartition("/")[0], onerror=_raise_unless_gone
            ):
                below = Path(folder).relative_to(self._root)
                found += ((below / name).as_posix() for name in names)
            return sorted(key for key in found if key.startswith(prefix) and is_old(key))

        return await self._call(listing)

    async def delete(self, keys: Sequence[str]) -> None:
        def remove() -> None:
            for key in keys:
                (self._root / key).unlink(missing_ok=True)
            for folder in {(self._root / key).parent for key in keys} - {self._root}:
                self._flush(folder)
                # Unless it has other blobs.
                with suppress(OSError):
                    folder.rmdir()

        await self._call(remove)

    def _write(self, path: str, data: bytes) -> None:
        """Under another name until it is whole."""
        draft, folder = f"{path}.{secrets.token_hex(4)}.draft", path.rpartition("/")[0]
        descriptor = self._create(draft)
        try:
            # Not through a file object, whose further system calls each take the interpreter's lock again.
            rest = memoryview(data)
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            if self._fsync:
                os.fsync(descriptor)
            os.replace(draft, path)  # noqa: PTH105
        except OSError:
            Path(draft).unlink(missing_ok=True)
            raise
        finally:
            os.close(descriptor)
        self._flush(folder)

    def _create(self, path: str) -> int:
        # Again and again, since an erasure may take the new folder away while it is still empty.
        while True:
            try:
                return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            except FileNotFoundError:
                for below in reversed(Path(path).relative_to(self._root).parents):
                    (self._root / below).mkdir(mode=0o700, exist_ok=True)
                    self._flush((self._root / below).parent)

    def _flush(self, folder: Path | str) -> None:
        if self._fsync:
            with suppress(FileNotFoundError):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    async def _call(self, call: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, call)
        except OSError as error:
            raise Unavailable(f"the blob store's folder cannot be used ({error.strerror})") from error


def _raise_unless_gone(error: OSError) -> None:
    """An erasure or a backup must not take a folder that cannot be read for an empty one."""
    if not isinstance(error, FileNotFoundError):
        raise error
