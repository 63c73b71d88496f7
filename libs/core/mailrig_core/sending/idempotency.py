"""`Idempotency-Key`: of the sends with one key in a day, one is carried out, and the rest get its reply."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.events.requests import RequestClaimed, RequestCompleted, RequestEvent, RequestReleased
from mailrig_core.errors import KeyReused, Refusal
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.bus import StreamMessage
from mailrig_runtime.jetstream.log import Conflict, Unchanged
from mailrig_runtime.runtime import Runtime

LIFETIME = clock.DAY
Submit = Callable[[str], Awaitable[tuple[int, EmailQueued]]]


class Result(NamedTuple):
    """As in `RequestCompleted`."""

    sequence: int = 0
    refused: tuple[int, ...] = ()


Work = Callable[[RequestClaimed, bool], Awaitable[Result]]
"""It is told whether it takes over from a request that seems dead."""


class Idempotency:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._patience = runtime.settings.server_timeout * clock.SECOND

    async def once(
        self, org: str, keys: Sequence[str], fingerprints: Sequence[str], work: Work
    ) -> RequestCompleted:
        """Returns what came of the key's request. `work` is not called for a repeat.

        Whoever takes over from a dead request gets the same id, and must look for what that one stored.
        A key or a fingerprint that is signed has one form for each secret key. The first is stored.
        """
        while True:
            last, unchanged = await self._find(org, keys)
            if last and last.fingerprint not in fingerprints:
                raise KeyReused("Idempotency-Key: was used for a different send within the last day")
            if isinstance(last, RequestCompleted):
                return last
            if not isinstance(last, RequestClaimed):
                email_id, after = ids.new_uuid(), await self._log.head(subjects.ALL)
            elif clock.now() - last.occurred_at < self._patience:
                await asyncio.sleep(0.02)
                continue
            else:
                email_id, after = last.email_id, last.after
            key_digest = last.key_digest if last else subjects.digest(keys[0])
            own = {"org": org, "key_digest": key_digest, "fingerprint": fingerprints[0]}
            claim = RequestClaimed.model_validate({**own, "email_id": email_id, "after": after})
            with suppress(Conflict):
                claimed = await self._log.append(claim, unchanged)
                break
        events = subjects.of_org("request", org, key_digest)
        try:
            result = await work(claim, last is not None)
        except Refusal:
            # Unless another has taken over, whose mail a third request would then store again.
            with suppress(Conflict):
                await self._log.append(RequestReleased.model_validate(own), Unchanged(events, claimed))
            raise
        completed = RequestCompleted.model_validate({**own, **result._asdict(), "email_id": email_id})
        with suppress(Unavailable):
            await self._log.append(completed)
        return completed

    async def queue_once(
        self, org: str, key: str, fingerprints: Sequence[str], submit: Submit
    ) -> EmailQueued:
        """`submit` gets the email's id."""
        queued: EmailQueued | None = None

        async def work(claim: RequestClaimed, is_takeover: bool) -> Result:
            nonlocal queued
            found = await self._search(claim) if is_takeover else None
            sequence, queued = found or await submit(claim.email_id)
            return Result(sequence)

        completed = await self.once(org, [key], fingerprints, work)
        return queued or await self._queued_at(completed.sequence)

    async def _find(self, org: str, keys: Sequence[str]) -> tuple[RequestEvent | None, Unchanged]:
        """The key's last event that still counts, and the condition for claiming it."""
        # Another replica may be claiming another form of the key, which only this wider condition sees.
        of_org = f"request.*.*.{org}"
        wider = Unchanged(of_org, await self._log.head(of_org)) if len(keys) > 1 else None
        for key in keys:
            events = subjects.of_org("request", org, subjects.digest(key))
            stored = await self._log.last(events)
            unchanged = Unchanged(events, stored.sequence if stored else 0)
            if last := _if_current(stored):
                return last, unchanged
        return None, wider or unchanged

    async def _queued_at(self, sequence: int) -> EmailQueued:
        if not (queued := await self._log.event_at(EmailQueued, sequence)):
            raise KeyReused("Idempotency-Key: was used for a send that has since been erased")
        return queued

    async def _search(self, claim: RequestClaimed) -> tuple[int, EmailQueued] | None:
        async for sequence, queued in self._log.events(
            EmailQueued, f"{EmailQueued.event}.{claim.org}.*", claim.after
        ):
            if queued.email_id == claim.email_id:
                return sequence, queued
        return None


def _if_current(stored: StreamMessage | None) -> RequestEvent | None:
    last = catalog.decode_as(RequestEvent, stored.data) if stored else None
    if last and (isinstance(last, RequestReleased) or clock.now() - last.occurred_at > LIFETIME):
        return None
    return last
