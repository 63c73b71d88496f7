"""The S3 bucket, where blobs live for good."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TypeVar
from urllib.parse import parse_qs, unquote, urlsplit

import certifi
import urllib3
from minio import Minio
from minio.credentials.providers import (
    ChainedProvider,
    EnvAWSProvider,
    EnvMinioProvider,
    Provider,
    StaticProvider,
)
from minio.deleteobjects import DeleteObject
from minio.error import MinioException, S3Error

from mailrig_runtime.blobs.flushing import flush
from mailrig_runtime.blobs.uploading import Refused, Uploader
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.process.tasks import SharedCalls

T = TypeVar("T")
_THREADS = 8
_FAILURES = (MinioException, Refused, urllib3.exceptions.HTTPError, OSError, ValueError)


class Bucket:
    """The minio client is synchronous, so its calls run in a few threads of their own. A put needs none."""

    def __init__(
        self, url: str, timeout: float, ca_file: Path | None = None, flush_dir: Path | None = None
    ) -> None:
        self._flush_dir = flush_dir
        self._flush = SharedCalls(flush)
        parts = urlsplit(url)
        self._name = parts.path.strip("/") or "mailrig"
        self._timeout = timeout
        self._is_declared = False
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="s3")
        self._region = parse_qs(parts.query).get("region", ["us-east-1"])[0]
        self._ca_file = str(ca_file or certifi.where())
        self._credentials: Provider = ChainedProvider([EnvAWSProvider(), EnvMinioProvider()])
        if parts.username:
            self._credentials = StaticProvider(unquote(parts.username), unquote(parts.password or ""))
        try:
            self._client = Minio(
                parts.netloc.rpartition("@")[2],
                credentials=self._credentials,
                secure=parts.scheme == "https",
                region=self._region,
                http_client=urllib3.PoolManager(
                    maxsize=_THREADS, timeout=timeout, retries=False, ca_certs=self._ca_file
                ),
            )
        except ValueError as error:
            raise SetupError(f"MAILRIG_S3_URL is not valid: {error}.") from None

    @cached_property
    def _uploader(self) -> Uploader:
        # The client knows whether this server wants the bucket's name in the host or in the path.
        sample = urlsplit(self._client.presigned_put_object(self._name, "key"))
        bucket = sample._replace(path=sample.path.removesuffix("key"), query="")
        return Uploader(bucket, self._region, self._credentials, self._ca_file, self._timeout)

    async def declare(self) -> None:
        """Makes sure that the bucket exists. Only the first success asks the server."""

        def create() -> None:
            if not self._client.bucket_exists(self._name):
                self._client.make_bucket(self._name)

        if not self._is_declared:
            await self._call(create)
            self._is_declared = True

    async def put(self, key: str, data: bytes) -> None:
        await self.declare()
        await self._repeat(lambda: self._uploader.put(key, data))
        if self._flush_dir:
            await self._flush(str(self._flush_dir))

    async def get(self, key: str) -> bytes | None:
        def download() -> bytes | None:
            try:
                response = self._client.get_object(self._name, key)
            except S3Error as error:
                if error.code in ("NoSuchKey", "NoSuchBucket"):
                    return None
                raise
            try:
                return response.read()
            finally:
                response.release_conn()

        return await self._call(download)

    async def keys(self, prefix: str, older_than: datetime | None = None) -> list[str]:
        def listing() -> list[str]:
            return [
                each.object_name
                for each in self._client.list_objects(self._name, prefix, recursive=True)
                if each.object_name
                and (older_than is None or (each.last_modified and each.last_modified < older_than))
            ]

        await self.declare()
        return await self._call(listing)

    async def delete(self, keys: Sequence[str]) -> None:
        def remove() -> None:
            # It deletes nothing until its failures are iterated.
            for failure in self._client.remove_objects(self._name, map(DeleteObject, keys)):
                if failure.code != "NoSuchKey":
                    raise Unavailable(f"the blob store (S3) answers {failure.code}")

        await self.declare()
        await self._call(remove)

    async def _call(self, call: Callable[[], T]) -> T:
        return await self._repeat(lambda: asyncio.get_running_loop().run_in_executor(self._threads, call))

    async def _repeat(self, call: Callable[[], Awaitable[T]]) -> T:
        """Repeats the call through a restart of the server."""
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                return await call()
            except _FAILURES as error:
                if time.monotonic() > deadline:
                    problem = (
                        f"answers {error.code}"
                        if isinstance(error, S3Error | Refused)
                        else "is not answering"
                    )
                    raise Unavailable(f"the blob store (S3) {problem}") from error
            await asyncio.sleep(0.1)
