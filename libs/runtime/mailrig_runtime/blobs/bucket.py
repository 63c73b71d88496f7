"""The S3 bucket, where blobs live for good."""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TypeVar
from xml.etree.ElementTree import ParseError

import certifi
import urllib3
from minio.deleteobjects import DeleteObject
from minio.error import InvalidResponseError, MinioException, S3Error

from mailrig_runtime.blobs.address import read_address
from mailrig_runtime.blobs.client import Client
from mailrig_runtime.blobs.flushing import flush
from mailrig_runtime.blobs.login import login_for
from mailrig_runtime.blobs.refusals import STALE_TOKEN, Action, ErrorReply, Refusal
from mailrig_runtime.blobs.uploading import Uploader
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.tasks import SharedCalls

T = TypeVar("T")
_THREADS = 8
_MOST_REFUSALS = 3
_FAILURES = (
    MinioException,
    ErrorReply,
    Refusal,
    urllib3.exceptions.HTTPError,
    OSError,
    ValueError,
    ParseError,
)


class Bucket:
    """The minio client is synchronous, so its calls run in a few threads of their own. A put needs none.

    Callers' keys are without the URL's prefix.
    """

    def __init__(
        self, url: str, timeout: float, ca_file: Path | None = None, flush_dir: Path | None = None
    ) -> None:
        self._flush_dir = flush_dir
        self._flush = SharedCalls(flush)
        address = read_address(url)
        self._name, self._prefix, self._region = address.bucket, address.prefix, address.region
        self._timeout = timeout
        self._is_declared = False
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="s3")
        self._ca_file = str(ca_file or certifi.where())
        http = urllib3.PoolManager(maxsize=_THREADS, timeout=timeout, retries=False, ca_certs=self._ca_file)
        self._login = login_for(address, http)
        self._client = Client(address, self._login, http)

    @cached_property
    def _uploader(self) -> Uploader:
        return Uploader(self._client.url_of_keys(), self._region, self._login, self._ca_file, self._timeout)

    async def declare(self) -> None:
        """Makes sure that the bucket exists. Only the first success asks the server."""

        def exists() -> bool:
            # A HEAD's refusal has no body to say why, and a login that is held to a prefix may not send one.
            try:
                next(self._client.list_objects(self._name, f"{self._prefix}doctor/"), None)
            except S3Error as error:
                if error.code == "NoSuchBucket":
                    return False
                raise
            return True

        def create() -> None:
            try:
                self._client.make_bucket(self._name)
            except S3Error:
                # Another service may have been quicker.
                if not exists():
                    raise
            except ValueError:
                raise ErrorReply("InvalidBucketName") from None

        if not self._is_declared:
            if not await self._call("list", exists):
                await self._call("create the bucket", create)
            self._is_declared = True

    async def put(self, key: str, data: bytes) -> None:
        await self.declare()
        await self._repeat("put", lambda: self._uploader.put(key, data))
        if self._flush_dir:
            await self._flush(str(self._flush_dir))

    async def get(self, key: str) -> bytes | None:
        def download() -> bytes | None:
            try:
                response = self._client.get_object(self._name, self._prefix + key)
            except S3Error as error:
                if error.code in ("NoSuchKey", "NoSuchBucket"):
                    return None
                raise
            try:
                return response.read()
            finally:
                response.release_conn()

        return await self._call("get", download)

    async def keys(self, prefix: str, older_than: datetime | None = None) -> list[str]:
        def listing() -> list[str]:
            return [
                key
                for each in self._client.list_objects(self._name, self._prefix + prefix, recursive=True)
                # A console that makes a folder puts an empty object under the prefix itself.
                if (key := (each.object_name or "").removeprefix(self._prefix))
                and (older_than is None or (each.last_modified and each.last_modified < older_than))
            ]

        await self.declare()
        return await self._call("list", listing)

    async def delete(self, keys: Sequence[str]) -> None:
        def remove() -> None:
            objects = (DeleteObject(self._prefix + key) for key in keys)
            # It deletes nothing until its failures are iterated.
            for failure in self._client.remove_objects(self._name, objects):
                if failure.code != "NoSuchKey":
                    raise ErrorReply(failure.code)

        await self.declare()
        await self._call("delete", remove)

    async def _call(self, action: Action, call: Callable[[], T]) -> T:
        loop = asyncio.get_running_loop()
        return await self._repeat(action, lambda: loop.run_in_executor(self._threads, call))

    async def _repeat(self, action: Action, call: Callable[[], Awaitable[T]]) -> T:
        """Repeats the call through a restart of the server. A refusal is soon believed."""
        deadline, refusals = time.monotonic() + self._timeout, 0
        while True:
            try:
                await self._login.prepare()
                return await call()
            except _FAILURES as error:
                cause = _without_prose(error)
            if isinstance(cause, ErrorReply) and cause.code in STALE_TOKEN:
                self._login.distrust()
            outage = _outage(cause, action)
            refusals += isinstance(outage, Refusal)
            if refusals == _MOST_REFUSALS or time.monotonic() > deadline:
                raise outage from (None if outage is cause else cause)
            await asyncio.sleep(0.1)


def _without_prose(error: Exception) -> Exception:
    if isinstance(error, S3Error):
        return ErrorReply.read(error.response.status, error.response.data, error.response.headers)
    if isinstance(error, InvalidResponseError):
        return ErrorReply.read(error._code, (error._body or "").encode(), {})
    return error


def _outage(cause: Exception, action: Action) -> Unavailable:
    if isinstance(cause, Refusal):
        return cause
    if isinstance(cause, ErrorReply):
        return cause.as_refusal(action) or Unavailable(f"the blob store (S3) answers {cause.code}")
    if any(isinstance(each, ssl.SSLCertVerificationError) for each in (cause, *cause.args)):
        return Refusal(
            "has a certificate that is not trusted",
            "set MAILRIG_S3_CA_FILE to its authority, and use a host in MAILRIG_S3_URL that it names",
        )
    return Unavailable("the blob store (S3) is not answering")
