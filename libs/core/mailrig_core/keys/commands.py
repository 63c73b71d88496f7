"""Minting and revoking API keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.orgs import KeyCreated, KeyRevoked
from mailrig_core.errors import LimitReached, NotFound
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class KeyRing:
    working: Mapping[str, str] = field(default_factory=dict)
    """Digests by key id."""
    revoked: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class NewKey:
    key_id: str
    start: str
    api_key: str = field(repr=False)


def _evolve(ring: KeyRing, event: Event, _: int) -> KeyRing:
    match event:
        case KeyCreated():
            return KeyRing({**ring.working, event.key_id: event.digest}, ring.revoked)
        case KeyRevoked():
            working = {key_id: digest for key_id, digest in ring.working.items() if key_id != event.key_id}
            return KeyRing(working, ring.revoked | {event.key_id})
    return ring


def _evolve_chosen(digests: frozenset[str], event: Event, _: int) -> frozenset[str]:
    if isinstance(event, KeyCreated) and not event.start.startswith(ids.KEY_PREFIX):
        return digests | {event.digest}
    return digests


class Keys:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._limit = runtime.settings.max_keys
        self._rings = Aggregates(runtime.log, KeyRing(), _evolve)
        self._chosen = Aggregates(runtime.log, frozenset[str](), _evolve_chosen)

    async def create(
        self, org: str, name: str | None, source: Literal["api"] | None = None, api_key: str | None = None
    ) -> NewKey:
        api_key = api_key or ids.new_api_key()
        key = NewKey(ids.new_key_id(), api_key[: min(9, len(api_key) // 2)], api_key)

        def decide(ring: KeyRing) -> Event | None:
            if key.key_id in ring.working:
                return None
            if len(ring.working) >= self._limit:
                raise LimitReached(f"This org has {self._limit} keys (MAILRIG_MAX_KEYS): revoke one first")
            digest = ids.key_digest(key.api_key)
            return KeyCreated(
                org=org, key_id=key.key_id, name=name, start=key.start, digest=digest, source=source
            )

        await self._rings.change(subjects.of_org("key", org), decide)
        return key

    async def revoke(self, org: str, key_id: str) -> None:
        def decide(ring: KeyRing) -> Event | None:
            if key_id in ring.revoked:
                return None
            if key_id not in ring.working:
                raise NotFound("Key")
            return KeyRevoked(org=org, key_id=key_id)

        await self._rings.change(subjects.of_org("key", org), decide)

    async def works_for(self, org: str, api_key: str) -> bool:
        ring = await self._rings.load(subjects.of_org("key", org))
        return ids.key_digest(api_key) in ring.working.values()

    async def is_ours(self, secret: str) -> bool:
        """Whether it has the form of a key, also in quotes or damaged, or is one that an operator chose."""
        if ids.KEY_PREFIX in secret.lower():
            return True
        return ids.key_digest(secret.strip()) in await self._chosen.load(f"{KeyCreated.event}.*")

    async def was_ever_minted(self, api_key: str) -> bool:
        """Reads every org's keys, so it is for starting up and not for requests."""
        digest = ids.key_digest(api_key)
        minted = self._log.events(KeyCreated, f"{KeyCreated.event}.*")
        return digest in [event.digest async for _, event in minted]
