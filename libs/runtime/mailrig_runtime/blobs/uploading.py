"""Puts objects from the event loop. The minio client's own put, in a thread, costs far more."""

import asyncio
import base64
import hashlib
from datetime import UTC, datetime
from urllib.parse import SplitResult, quote

from minio.credentials.providers import Provider
from minio.signer import sign_v4_s3
from minio.time import to_amz_date

from mailrig_contracts.limits import KIB
from mailrig_runtime.blobs.connections import Connections
from mailrig_runtime.blobs.refusals import ErrorReply

_SMALL = 256 * KIB


class Uploader:
    """`bucket` is the URL that keys are added to."""

    def __init__(
        self, bucket: SplitResult, region: str, credentials: Provider, ca_file: str, timeout: float
    ) -> None:
        self._bucket, self._region, self._credentials = bucket, region, credentials
        self._connections = Connections(bucket, ca_file, timeout)

    async def put(self, key: str, data: bytes) -> None:
        url, now = self._bucket._replace(path=self._bucket.path + quote(key)), datetime.now(UTC)
        credentials = self._credentials.retrieve()
        headers = self._digests(data) if len(data) <= _SMALL else await asyncio.to_thread(self._digests, data)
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
        headers["Authorization"] = str(signed["Authorization"])
        reply = await self._connections.put(url.path, headers, data)
        if reply.status not in (200, 204):
            raise ErrorReply.read(reply.status, reply.body, {})

    def _digests(self, data: bytes) -> dict[str, str]:
        """Signed, and checked by the server. These are the ones that the minio client chooses."""
        if self._bucket.scheme != "https":
            return {"x-amz-content-sha256": hashlib.sha256(data).hexdigest()}
        md5 = base64.b64encode(hashlib.md5(data, usedforsecurity=False).digest()).decode()
        return {"x-amz-content-sha256": "UNSIGNED-PAYLOAD", "Content-MD5": md5}
