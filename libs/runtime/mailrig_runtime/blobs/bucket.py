"""The S3 bucket, where blobs live for good."""

import asyncio
import io
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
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
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.process.tasks import SharedCalls

T = TypeVar("T")
_THREADS = 8
_SMALLEST_PART = 5 * 1024 * 1024


class Bucket:
    """The minio client is synchronous, so its calls run in a few threads of their own."""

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
        credentials: Provider = ChainedProvider([EnvAWSProvider(), EnvMinioProvider()])
        if parts.username:
            credentials = StaticProvider(unquote(parts.username), unquote(parts.password or ""))
        try:
            self._client = Minio(
                parts.netloc.rpartition("@")[2],
                credentials=credentials,
                secure=parts.scheme == "https",
                region=parse_qs(parts.query).get("region", ["us-east-1"])[0],
                http_client=urllib3.PoolManager(
                    maxsize=_THREADS, timeout=timeout, retries=False, ca_certs=str(ca_file or certifi.where())
                ),
            )
        except ValueError as error:
            raise SetupError(f"MAILRIG_S3_URL is not valid: {error}.") from None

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
        await self._call(
            lambda: self._client.put_object(
                self._name,
                key,
                io.BytesIO(data),
                len(data),
                content_type="message/rfc822" if key.endswith(".eml") else "application/octet-stream",
                part_size=max(len(data), _SMALLEST_PART),
            )
        )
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
        """Repeats the call through a restart of the server."""
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                return await asyncio.get_running_loop().run_in_executor(self._threads, call)
            except (MinioException, urllib3.exceptions.HTTPError, OSError, ValueError) as error:
                if time.monotonic() > deadline:
                    problem = f"answers {error.code}" if isinstance(error, S3Error) else "is not answering"
                    raise Unavailable(f"the blob store (S3) {problem}") from error
            await asyncio.sleep(0.1)
