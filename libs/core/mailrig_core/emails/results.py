"""Parses each email once for all of its readers, and keeps the result for a short time."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar

from prometheus_client import Counter

from mailrig_contracts.events.emails import Blob
from mailrig_contracts.limits import KIB
from mailrig_core.emails.parses import Parse
from mailrig_core.emails.providers import ProviderData
from mailrig_core.emails.records import Email
from mailrig_core.errors import NotFound
from mailrig_runtime.process.cache import Cache
from mailrig_runtime.process.offload import INLINE_BYTES
from mailrig_runtime.process.sharing import Share, Sharing
from mailrig_runtime.runtime import Runtime

T = TypeVar("T")
PARSES = Counter("mailrig_parses", "Times that a stored email was fetched and parsed")
# A reader has looked its email up, so it never gets an erased one. This is how soon that leaves memory too.
_KEPT_SECONDS = 30
# HTML costs by its tags. A small email with more than this would hold the event loop for too long.
_INLINE_TAGS = 3000
_TOO_SMALL_TO_COUNT = 16 * KIB


class Results:
    def __init__(self, runtime: Runtime) -> None:
        self._cache = Cache(runtime.settings.read_cache_bytes, _KEPT_SECONDS)
        self.sharing = Sharing()
        self._blobs = runtime.blobs
        self._offload = runtime.offload
        self._limits = runtime.settings.structure_limits

    async def blob(self, email: Email) -> bytes:
        raw = await self._blobs.get(email.blob.key)
        if raw is None:
            raise NotFound("Email")
        return raw

    async def at_once(self, email: Email, parse: Parse[T]) -> T | None:
        """The result if it needs no worker. Sharing would cost such an email more than it saves."""
        if email.blob.size > INLINE_BYTES:
            return None
        key = _key(email, parse.name)
        result: T | None = self._cache.get(key)
        if result is None:
            raw = await self.blob(email)
            # Readers that waited for this email together have all come this far.
            result = self._cache.get(key)
            if result is None and (len(raw) <= _TOO_SMALL_TO_COUNT or raw.count(b"<") <= _INLINE_TAGS):
                result = self._keep(key, *parse.apply(raw, email.origin.is_file, self._limits))
        return result

    def join_blob(self, email: Email) -> Share:
        return self.sharing.join(_key(email, "blob"), lambda _: self.blob(email))

    def join_provider_data(self, email: Email, data: Blob) -> Share:
        return self.sharing.join(_key(email, "provider"), lambda _: self._read_provider_data(data))

    async def _read_provider_data(self, data: Blob) -> ProviderData:
        return ProviderData.of(await self._blobs.get(data.key))

    def join(self, email: Email, parse: Parse[T]) -> Share:
        return self.sharing.join(_key(email, parse.name), partial(self._in_worker, email, parse))

    async def _in_worker(self, email: Email, parse: Parse[T], share: Share) -> T:
        async def prepare() -> Callable[[], tuple[T, int]]:
            raw = await self.blob(email)
            # A reader that gives up from here on finds the result when it tries again.
            share.must_finish = True
            return partial(parse.apply, raw, email.origin.is_file, self._limits)

        result: T | None = self._cache.get(share.key)
        if result is not None:
            return result
        return self._keep(share.key, *await self._offload.run_in_turn(email.org, email.blob.size, prepare))

    def _keep(self, key: Hashable, result: T, size: int) -> T:
        PARSES.inc()
        self._cache.put(key, result, size)
        return result


def _key(email: Email, name: str) -> Hashable:
    """With the event's sequence, since a blob may be written again for a later event."""
    return email.blob.key, email.sequence, name
