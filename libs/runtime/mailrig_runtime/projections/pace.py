"""When a projection writes: at once if anyone needs that, or else in a moment, with what follows."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from nats.aio.msg import Msg

from mailrig_runtime.jetstream.bus import Bus
from mailrig_runtime.projections.definition import Projection

_LINGER_SECONDS = 0.1
# A burst is more events than this in each linger. Slow work still gets a turn now and then.
_BURST = 8
_LONGEST_GIVING_WAY = 100
# More events than one batch has, as in a rebuild.
_FAR_BEHIND = 1000


class Pace:
    """Reads take new events from the tail, so most writes can wait, and one write for many is far cheaper."""

    def __init__(
        self,
        bus: Bus,
        projection: Projection,
        log_position: Callable[[], int],
        urgent_position: Callable[[], int],
    ) -> None:
        """`urgent_position` is that of the projection which every request needs."""
        self._bus = bus
        self._urgent_position = urgent_position
        self._subject = f"wanted.{projection.name}"
        self.log_position = log_position
        self._wanted = self._demanded = 0
        self._raised = asyncio.Event()
        self._last_look = (0.0, 0)

    async def listen(self) -> None:
        async def on_wanted(message: Msg) -> None:
            self._want(int(message.data))

        await self._bus.client.subscribe(self._subject, cb=on_wanted)

    def _want(self, sequence: int) -> None:
        if sequence > self._wanted:
            self._wanted = sequence
            self._raised.set()

    async def demand(self, sequence: int) -> None:
        """Tells the writer, wherever it is. If the message is lost, the write is only late."""
        self._want(sequence)
        if sequence > self._demanded:
            self._demanded = sequence
            await self._bus.notify(self._subject, str(sequence).encode())

    async def linger(self, position: int) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LINGER_SECONDS):
                while self._wanted <= position:
                    self._raised.clear()
                    await self._raised.wait()

    async def give_way(self, position: int) -> None:
        """Waits out a burst or the urgent projection's rebuild, unless a reader needs what is to come."""
        for _ in range(_LONGEST_GIVING_WAY):
            (then, before), self._last_look = self._last_look, (time.monotonic(), self.log_position())
            lingers = max((self._last_look[0] - then) / _LINGER_SECONDS, 1)
            # Over a long time, the rate says nothing of the present.
            is_burst = self._last_look[1] - before > _BURST * min(lingers, 10)
            is_rebuild = self._last_look[1] - self._urgent_position() > _FAR_BEHIND
            if self._wanted > position or not (is_burst or is_rebuild):
                return
            await self.linger(position)
