"""Adding, checking and lifting suppressions. The last event on an address's subject is its state."""

from collections.abc import Sequence

from mailrig_contracts import subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.usage import SuppressionAdded, SuppressionKind, SuppressionLifted
from mailrig_core.errors import NotFound
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.runtime import Runtime


class Suppressions:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log

    async def find(self, org: str, address: str) -> SuppressionAdded | None:
        last = await self._log.last(subjects.of_org("suppression", org, subjects.digest(address.lower())))
        event = catalog.decode(last.data) if last else None
        return event if isinstance(event, SuppressionAdded) else None

    async def among(self, org: str, addresses: Sequence[str]) -> dict[str, SuppressionAdded]:
        found = await each_of(addresses, lambda address: self.find(org, address))
        return {address: each for address, each in zip(addresses, found, strict=True) if each}

    async def add(self, event_id: str, org: str, address: str, kind: SuppressionKind, reason: str) -> None:
        """`event_id` derives from the cause, so that a repeat adds nothing."""
        if not (current := await self.find(org, address)) or current.id != event_id:
            await self._log.append(
                SuppressionAdded(id=event_id, org=org, address=address.lower(), kind=kind, reason=reason)
            )

    async def lift(self, org: str, address: str) -> None:
        if not await self.find(org, address):
            raise NotFound("Suppression")
        await self._log.append(SuppressionLifted(org=org, address=address.lower()))
