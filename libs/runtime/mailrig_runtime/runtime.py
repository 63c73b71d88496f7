"""One process's connections, wired in one place."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from mailrig_runtime.blobs.store import Blobs
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.jetstream.bus import Bus
from mailrig_runtime.jetstream.jobs import Jobs
from mailrig_runtime.jetstream.key_holders import answer_for_key, count_with_another_key
from mailrig_runtime.jetstream.log import EventLog
from mailrig_runtime.jetstream.parking import Parking
from mailrig_runtime.jetstream.room import Room
from mailrig_runtime.jetstream.transient import Transient
from mailrig_runtime.outside.dns import Dns
from mailrig_runtime.process.budget import Budget
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.offload import Offload
from mailrig_runtime.settings import Settings
from mailrig_runtime.settings.kinds import dns_address
from mailrig_runtime.signing import Sealer, Signer

if TYPE_CHECKING:
    from mailrig_runtime.database import Database

T = TypeVar("T")
_HALF_RESTORED = "half-restored"


class Runtime:
    """The bucket and the database are opened on first use, so a service needs only the servers it uses."""

    def __init__(self, settings: Settings, bus: Bus) -> None:
        self.settings = settings
        self.bus = bus
        self.log = EventLog(bus)
        self.transient = Transient(bus)
        self.room = Room(bus, self.transient)
        self.blobs = Blobs(bus, settings, self.room)
        self.parking = Parking(bus)
        self.jobs = Jobs(bus)
        self.budget = Budget(settings.max_buffered_bytes)
        self.offload = Offload()
        self.dns = self.fresh_dns()

    @classmethod
    @asynccontextmanager
    async def connect(cls, settings: Settings, to_restore: bool = False) -> AsyncIterator["Runtime"]:
        async with Bus.connect(settings) as bus:
            with closing(cls(settings, bus)) as runtime:
                for store in (runtime.log, runtime.jobs, runtime.transient, runtime.parking):
                    await patiently(store.declare)
                if not to_restore and await patiently(runtime.is_half_restored):
                    raise SetupError(
                        "A restore has not finished here: wait for it, or run `mailrig restore` again."
                    )
                if settings.secret_key:
                    await answer_for_key(bus, runtime.signer("key-holders").sign)
                yield runtime

    @cached_property
    def database(self) -> "Database":
        # Imported here to spare ingest, which has no use for it, the time and the memory.
        from mailrig_runtime.database import Database

        return Database(self.settings.require("mongo_url"), self.settings.server_timeout)

    @cached_property
    def sealer(self) -> Sealer:
        return Sealer(self.settings.require("secret_key"), old_keys=self.settings.old_secret_keys)

    def fresh_dns(self) -> Dns:
        """A resolver with nothing in its cache."""
        return Dns(dns_address(self.settings.dns_server) if self.settings.dns_server else None)

    def signer(self, purpose: str) -> Signer:
        return Signer(self.settings.require("secret_key"), purpose, self.settings.old_secret_keys)

    async def processes_with_another_key(self) -> int:
        return await count_with_another_key(self.bus, self.signer("key-holders").sign)

    async def is_half_restored(self) -> bool:
        """Services would then find a log and not their positions in it, and send everything again."""
        found = await self.transient.get(_HALF_RESTORED)
        return bool(found and found.data)

    async def set_half_restored(self, is_so: bool) -> None:
        await self.transient.put(_HALF_RESTORED, b"yes" if is_so else b"")

    def close(self) -> None:
        self.offload.close()
        if "database" in vars(self):
            self.database.close()


async def patiently(step: Callable[[], Awaitable[T]]) -> T:
    """Repeats a step of starting up until its server is there, so that things can start in any order."""
    while True:
        try:
            return await step()
        except Unavailable as error:
            logger.warning("waiting for a server", reason=str(error))
            await asyncio.sleep(0.25)
