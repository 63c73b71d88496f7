"""Liveness and readiness of a process that runs services."""

import asyncio
import time
from collections.abc import Sequence

from prometheus_client import Gauge

from mailrig_runtime.runtime import Runtime

READY = Gauge(
    "mailrig_service_ready", "1 while the service takes work", ["service"], multiprocess_mode="mostrecent"
)
_STUCK_SECONDS = 60


class Probes:
    def __init__(self, services: Sequence[str]) -> None:
        self.runtime: Runtime | None = None
        """Set from when the services have started until they are told to stop."""
        self._services = services
        self._last_beat = time.monotonic()

    def is_alive(self) -> bool:
        """A server that is away is no reason to restart. An event loop that stands still is.

        So is a connection that NATS has closed for good, as it does when the login is taken away.
        """
        is_cut_off = (runtime := self.runtime) is not None and runtime.bus.client.is_closed
        return not is_cut_off and time.monotonic() - self._last_beat < _STUCK_SECONDS

    def is_ready(self) -> bool:
        runtime = self.runtime
        if runtime is None or not runtime.bus.client.is_connected:
            return False
        # With no room for new mail, a gateway is still needed to delete some.
        return "gateway" in self._services or not runtime.room.trouble

    async def beat(self) -> None:
        self._last_beat = time.monotonic()
        for service in self._services:
            READY.labels(service).set(self.is_ready())
        await asyncio.sleep(1)
