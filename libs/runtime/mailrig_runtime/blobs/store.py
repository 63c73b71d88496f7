"""One interface over the spool and the bucket."""

from functools import cached_property
from typing import TYPE_CHECKING

from mailrig_runtime.blobs.spool import Spool
from mailrig_runtime.settings import Settings

if TYPE_CHECKING:
    from mailrig_runtime.blobs.bucket import Bucket


class Blobs:
    def __init__(self, spool: Spool, settings: Settings) -> None:
        self.spool = spool
        self._settings = settings

    @cached_property
    def bucket(self) -> "Bucket":
        # Imported here, because ingest needs it only for a large message, and starts sooner without it.
        from mailrig_runtime.blobs.bucket import Bucket

        settings = self._settings
        return Bucket(
            settings.require("s3_url"), settings.server_timeout, settings.s3_ca_file, settings.s3_flush_dir
        )

    async def put(self, key: str, data: bytes) -> None:
        if not await self.spool.offer(key, data):
            await self.bucket.put(key, data)

    async def get(self, key: str) -> bytes | None:
        """A blob reaches the bucket before it leaves the spool, so reading in this order cannot miss it."""
        for source in (self.spool.peek, self._from_bucket, self.spool.get, self._from_bucket):
            if (data := await source(key)) is not None:
                return data
        return None

    async def _from_bucket(self, key: str) -> bytes | None:
        return await self.bucket.get(key)
