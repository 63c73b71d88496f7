"""Puts objects from the event loop. The minio client's own put, in a thread, costs far more."""

import asyncio
import base64
import hashlib
import io
import ssl
from datetime import UTC, datetime
from urllib.parse import SplitResult, quote
from xml.etree import ElementTree

import aiohttp
from minio.credentials.providers import Provider
from minio.signer import sign_v4_s3
from minio.time import to_amz_date
from yarl import URL

from mailrig_contracts.limits import KIB, MIB

_CONNECTIONS = 32
_SMALL = 256 * KIB
_LONGEST_ERROR = 16 * KIB
_closers: set[asyncio.Task[None]] = set()


class Refused(Exception):
    def __init__(self, code: str) -> None:
        super().__init__(code)
        self.code = code


class Uploader:
    """`bucket` is the URL that keys are added to. Its connections end with the loop that it is made in."""

    def __init__(
        self, bucket: SplitResult, region: str, credentials: Provider, ca_file: str, timeout: float
    ) -> None:
        self._bucket, self._region, self._credentials, self._timeout = bucket, region, credentials, timeout
        self._is_secure = bucket.scheme == "https"
        tls = ssl.create_default_context(cafile=ca_file) if self._is_secure else True
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=_CONNECTIONS, ssl=tls), cookie_jar=aiohttp.DummyCookieJar()
        )
        _closers.add(closer := asyncio.create_task(self._close_when_cancelled()))
        closer.add_done_callback(_closers.discard)

    async def put(self, key: str, data: bytes) -> None:
        is_small = len(data) <= _SMALL
        url, now = self._bucket._replace(path=self._bucket.path + quote(key)), datetime.now(UTC)
        credentials = self._credentials.retrieve()
        headers = self._digests(data) if is_small else await asyncio.to_thread(self._digests, data)
        headers |= {
            "Host": url.netloc,
            "Content-Type": "message/rfc822" if key.endswith(".eml") else "application/octet-stream",
            "x-amz-date": to_amz_date(now),
        }
        if credentials.session_token:
            headers["X-Amz-Security-Token"] = credentials.session_token
        signed = sign_v4_s3(
            method="PUT",
            url=url,
            region=self._region,
            headers={**headers},
            credentials=credentials,
            content_sha256=headers["x-amz-content-sha256"],
            date=now,
        )
        async with self._session.put(
            URL(url.geturl(), encoded=True),
            # A stream is written in pieces, between which the loop goes on.
            data=data if is_small else io.BytesIO(data),
            headers=headers | {"Authorization": str(signed["Authorization"])},
            allow_redirects=False,
            # Only the total also ends a write that nobody reads.
            timeout=aiohttp.ClientTimeout(
                total=self._timeout * (1 + len(data) / MIB),
                sock_connect=self._timeout,
                sock_read=self._timeout,
            ),
        ) as reply:
            if reply.status not in (200, 204):
                raise Refused(await _code_of(reply))

    def _digests(self, data: bytes) -> dict[str, str]:
        """Signed, and checked by the server. These are the ones that the minio client chooses."""
        if not self._is_secure:
            return {"x-amz-content-sha256": hashlib.sha256(data).hexdigest()}
        md5 = base64.b64encode(hashlib.md5(data, usedforsecurity=False).digest()).decode()
        return {"x-amz-content-sha256": "UNSIGNED-PAYLOAD", "Content-MD5": md5}

    async def _close_when_cancelled(self) -> None:
        async with self._session:
            await asyncio.Event().wait()


async def _code_of(reply: aiohttp.ClientResponse) -> str:
    try:
        body = await reply.content.readexactly(_LONGEST_ERROR)
    except asyncio.IncompleteReadError as ended:
        body = ended.partial
    try:
        code = ElementTree.fromstring(body).findtext("{*}Code")
    except ElementTree.ParseError:
        code = None
    return code if code and code.isalnum() else f"with status {reply.status}"
