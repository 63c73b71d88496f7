"""One interface over the spool and the bucket."""

from mailrig_runtime.blobs.bucket import Bucket
from mailrig_runtime.blobs.spool import Spool


class Blobs:
    def __init__(self, spool: Spool, bucket: Bucket) -> None:
        self.spool = spool
        self.bucket = bucket

    async def put(self, key: str, data: bytes) -> None:
        if not await self.spool.offer(key, data):
            await self.bucket.put(key, data)

    async def get(self, key: str) -> bytes | None:
        """A blob reaches the bucket before it leaves the spool, so reading in this order cannot miss it."""
        for source in (self.spool.peek, self.bucket.get, self.spool.get, self.bucket.get):
            if (data := await source(key)) is not None:
                return data
        return None
