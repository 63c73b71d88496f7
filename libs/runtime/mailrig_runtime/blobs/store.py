"""One interface over the two stores."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Protocol

from mailrig_runtime.blobs.folder import Folder
from mailrig_runtime.blobs.spool import Spool
from mailrig_runtime.jetstream.bus import Bus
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


class Blobs:
    def __init__(self, bus: Bus, settings: Settings) -> None:
        self._settings = settings
        self._folder = None if settings.s3_url else settings.blob_dir
        self.spool = None if self._folder else Spool(bus, settings.spool_bytes)
        """Only a bucket has one."""

    @cached_property
    def store(self) -> Store:
        settings = self._settings
        settings.require_store()
        if self._folder:
            return Folder(self._folder, settings.blob_fsync)
        # Imported here, because ingest needs it only for a large message, and starts sooner without it.
        from mailrig_runtime.blobs.bucket import Bucket

        return Bucket(
            settings.require("s3_url"), settings.server_timeout, settings.s3_ca_file, settings.s3_flush_dir
        )

    async def put(self, key: str, data: bytes) -> None:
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
