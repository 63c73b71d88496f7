"""The credentials that every request to the bucket is signed with."""

import asyncio
import time
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC

import urllib3
from minio.credentials.credentials import Credentials
from minio.credentials.providers import ChainedProvider, EnvAWSProvider, EnvMinioProvider, Provider

from mailrig_runtime.blobs.address import Address
from mailrig_runtime.blobs.refusals import Refusal
from mailrig_runtime.blobs.roles import Source, source_of
from mailrig_runtime.errors import SetupError
from mailrig_runtime.process.logging import logger

# By then EC2 has the next ones ready.
_RENEWAL_SECONDS = 300
_RETRY_SECONDS = 5


class Login(Provider):
    """Keys that never change. `retrieve` does no I/O, so the event loop may call it, after `prepare`."""

    def __init__(self, credentials: Credentials | None = None) -> None:
        self._credentials = credentials

    def retrieve(self) -> Credentials:
        assert self._credentials
        return self._credentials

    async def prepare(self) -> None:
        """Returns once there are credentials to sign with."""

    def distrust(self) -> None:
        """S3 has turned the session token down."""


class _RoleLogin(Login):
    """Requests go on with the old credentials while a thread fetches the next."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="s3-role")
        self._renewal: Future[Refusal | None] | None = None
        self._renew_at = self._good_until = 0.0

    async def prepare(self) -> None:
        now = time.time()
        if now < min(self._renew_at, self._good_until):
            return
        if self._renewal is None or self._renewal.done():
            self._renewal = self._thread.submit(self._renew)
        if now >= self._good_until and (refusal := await asyncio.shield(asyncio.wrap_future(self._renewal))):
            raise refusal

    def distrust(self) -> None:
        self._good_until = 0

    def _renew(self) -> Refusal | None:
        try:
            self._credentials = credentials = self._source.fetch()
        except Refusal as refusal:
            if time.time() < self._good_until:
                logger.warning("the role's credentials were not renewed", reason=str(refusal))
            self._renew_at = time.time() + _RETRY_SECONDS
            return refusal
        assert credentials.expiration
        end = credentials.expiration.replace(tzinfo=UTC).timestamp()
        self._renew_at = max(end - _RENEWAL_SECONDS, time.time() + _RETRY_SECONDS)
        # A request that is signed now must still be good when it arrives.
        self._good_until = end - 10
        return None


def login_for(address: Address, http: urllib3.PoolManager) -> Login:
    """A role is used only where the URL names one."""
    if address.role:
        return _RoleLogin(source_of(address.role, address.region, http))
    if address.keys:
        return Login(Credentials(*address.keys))
    try:
        return Login(ChainedProvider([EnvAWSProvider(), EnvMinioProvider()]).retrieve())
    except ValueError:
        raise SetupError(
            "MAILRIG_S3_URL has no login: put keys in it or in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
            "or add ?role=instance, container or web-identity."
        ) from None
