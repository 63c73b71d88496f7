"""One interface over the two stores."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Protocol

from mailrig_contracts import ids
from mailrig_runtime.blobs.folder import Folder
from mailrig_runtime.blobs.refusals import Refusal
from mailrig_runtime.blobs.spool import Spool
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream.bus import Bus
from mailrig_runtime.jetstream.room import Room
from mailrig_runtime.settings import Settings


def is_our_key(key: str) -> bool:
    """Tells an email or an attachment from a draft, and from whatever else a store holds."""
    return bool(re.fullmatch(r"[\w-]+/[\w-]+/[\w-]+\.\w+", key, re.ASCII))


class Store(Protocol):
    """Where blobs live for good. Each method raises `Unavailable` if it cannot do its work."""

    async def declare(self) -> None:
        """Makes sure that the store exists."""

    async def put(self, key: str, data: bytes) -> None:
        """A reader gets the whole blob or none."""

    async def get(self, key: str) -> bytes | None: ...

    async def keys(self, prefix: str, older_than: datetime | None = None) -> list[str]: ...

    async def delete(self, keys: Sequence[str]) -> None:
        """A key that is not there is no error."""


async def try_out(store: Store) -> bool:
    """Does all that mailrig does to a blob, and returns whether it came back."""
    key, data = f"doctor/{ids.new_uuid()}", b"probe"
    await store.declare()
    # Some logins are refused a key that is missing, where mailrig needs to hear that it is.
    await store.get(key)
    await store.put(key, data)
    try:
        return await store.get(key) == data and await store.keys(key) == [key]
    finally:
        await store.delete([key])


class Blobs:
    def __init__(self, bus: Bus, settings: Settings, room: Room) -> None:
        self._settings = settings
        self._room = room
        self._folder = None if settings.s3_url else settings.blob_dir
        self.spool = None if self._folder else Spool(bus, settings.spool_bytes)
        """Only a bucket has one."""

    @cached_property
    def store(self) -> Store:
        settings = self._settings
        settings.require_store()
        if self._folder:
            return Folder(self._folder, settings.blob_fsync)
        # Imported here, because a process with a folder starts sooner without it.
        from mailrig_runtime.blobs.bucket import Bucket

        return Bucket(
            settings.require("s3_url"), settings.server_timeout, settings.s3_ca_file, settings.s3_flush_dir
        )

    async def check_login(self, in_full: bool = False) -> None:
        """A step of starting: raises `SetupError` if S3 refuses us, and `Unavailable` while it is away.

        `in_full` also tries every permission, for the one service that needs them all.
        """
        if self._settings.s3_url:
            try:
                await (try_out(self.store) if in_full else self.store.declare())
            except Refusal as refusal:
                problem = str(refusal)
                raise SetupError(f"{problem[0].upper()}{problem[1:]}: {refusal.cure}") from None

    async def put(self, key: str, data: bytes) -> None:
        """All new mail comes through here first, so this is where it is refused if the log has no room."""
        await self._room.require()
        if not (self.spool and await self.spool.offer(key, data)):
            await self.store.put(key, data)

    async def get(self, key: str) -> bytes | None:
        if not self.spool:
            return await self.store.get(key)
        # A blob reaches the bucket before it leaves the spool, so reading in this order cannot miss it.
        for from_spool in (self.spool.peek, self.spool.get):
            if (data := await from_spool(key)) is not None or (data := await self.store.get(key)) is not None:
                return data
        return None
