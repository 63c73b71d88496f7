"""How full NATS is. New mail is refused before its limit, so that erasing mail always has room to work.

At the limit NATS stores nothing at all, and the followers in a cluster do not even take a purge.
"""

import asyncio
import math

from mailrig_contracts.limits import MIB
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream import storage_limit
from mailrig_runtime.jetstream.bus import Bus, JetStreamError, NoRoom
from mailrig_runtime.jetstream.transient import Transient
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.tasks import SharedCalls

_MOST_KEPT = 256 * MIB
_TIGHT = 0.75
_EVERY_SECONDS = 5
_NO_SUCH_SEQUENCE = 2**62


class Room:
    """Sizes are those of one copy. They leave out streams with a size of their own, such as the spool."""

    def __init__(self, bus: Bus, transient: Transient) -> None:
        self.used = 0
        self.limit: int | None = None
        """Unknown until the cleanup service has found it."""
        self.trouble: Unavailable | None = None
        """Why mail is refused, as of the last look."""
        self._bus = bus
        self._transient = transient
        self._stored_at_look = 0
        self._looks = SharedCalls(self._look)

    @property
    def fullness(self) -> float:
        """New mail is refused from 1 on."""
        return self.used / self._for_mail

    @property
    def is_tight(self) -> bool:
        return self.fullness >= _TIGHT

    @property
    def pause(self) -> float:
        """Seconds until another look is due."""
        return _EVERY_SECONDS if self.limit and not self.is_tight else 1

    @property
    def _for_mail(self) -> float:
        return self.limit - min(self.limit // 10, _MOST_KEPT) if self.limit else math.inf

    async def require(self) -> None:
        """Raises unless there is room for new mail. It asks NATS only if there may not be."""
        if self.trouble or self.used + self._bus.bytes_stored - self._stored_at_look >= self._for_mail:
            await self.look()
            if self.trouble:
                raise self.trouble.with_traceback(None)

    async def look(self) -> None:
        await self._looks("")

    async def watch(self) -> None:
        await self.look()
        await asyncio.sleep(self.pause)

    async def _look(self, _: str) -> None:
        stored = self._bus.bytes_stored
        streams = (await self._bus.api("STREAM.LIST"))["streams"] or ()
        self.used = sum(each["state"]["bytes"] for each in streams if each["config"]["max_bytes"] <= 0)
        self.limit = next(
            filter(None, (storage_limit.noted_in(each["config"]) for each in streams)), self.limit
        )
        self._stored_at_look = stored
        trouble = await self._find_trouble([each["config"]["name"] for each in streams])
        if trouble and str(trouble) != str(self.trouble):
            logger.error(str(trouble), used=self.used, limit=self.limit)
        self.trouble = trouble

    async def _find_trouble(self, streams: list[str]) -> Unavailable | None:
        # Such a stream lets writes go unanswered, and tells only a deletion why. In a cluster it steps down.
        for name in () if self._bus.is_clustered else filter(is_our_stream, streams):
            try:
                await self._bus.api(f"STREAM.MSG.DELETE.{name}", seq=_NO_SUCH_SEQUENCE, no_erase=True)
            except JetStreamError as error:
                if error.is_of_a_full_disk:
                    return error
        if self.fullness >= 1:
            return NoRoom({})
        try:
            # Other accounts on the server may have taken what seems to be left.
            await self._transient.put("room", b"")
        except NoRoom as error:
            return error
        return None


def is_our_stream(name: str) -> bool:
    return name.removeprefix("KV_").startswith("MAILRIG_")
