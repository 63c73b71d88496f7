"""DKIM keys. Each is made when first needed, and kept encrypted in the log so that replicas agree."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from mailrig_contracts import ids, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.domains import DkimKeyCreated
from mailrig_runtime.jetstream.log import Conflict, Unchanged
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class DkimKey:
    domain: str
    selector: str
    private_pem: str = field(repr=False)

    @property
    def record_name(self) -> str:
        return f"{self.selector}._domainkey.{self.domain}"

    @property
    def public_record(self) -> str:
        from mailrig_mail.authentication.signing import public_record

        return public_record(self.private_pem)


class DkimKeys:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._making = asyncio.Lock()

    async def of_instance(self) -> DkimKey:
        return await self._ensure(ids.INSTANCE, self._runtime.settings.domain, "mailrig")

    async def has_instance_key(self) -> bool:
        return await self._runtime.log.last(_subject(ids.INSTANCE, self._runtime.settings.domain)) is not None

    async def of_domain(self, org: str, domain: str) -> DkimKey:
        return await self._ensure(org, domain, "mailforge")

    async def reseal(self, org: str, domain: str) -> None:
        """The key itself stays, and so does its record in the DNS."""
        log, subject = self._runtime.log, _subject(org, domain)
        while stored := await log.last(subject):
            created = catalog.decode_as(DkimKeyCreated, stored.data)
            if not (sealed := self._runtime.sealer.reseal(created.sealed_key)):
                return
            again = DkimKeyCreated(org=org, domain=domain, selector=created.selector, sealed_key=sealed)
            with suppress(Conflict):
                await log.append(again, Unchanged(subject, stored.sequence))
                return

    async def _ensure(self, org: str, domain: str, selector: str) -> DkimKey:
        from mailrig_mail.authentication.signing import new_key

        log, subject = self._runtime.log, _subject(org, domain)
        while not (stored := await log.last(subject)):
            async with self._making:
                if not await log.last(subject):
                    sealed = self._runtime.sealer.seal(await asyncio.to_thread(new_key))
                    await log.append_once(
                        DkimKeyCreated(org=org, domain=domain, selector=selector, sealed_key=sealed)
                    )
        created = catalog.decode_as(DkimKeyCreated, stored.data)
        return DkimKey(domain, created.selector, self._runtime.sealer.open(created.sealed_key))


def _subject(org: str, domain: str) -> str:
    return subjects.join(DkimKeyCreated.event, subjects.digest(domain), org)
