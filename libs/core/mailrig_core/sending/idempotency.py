"""`Idempotency-Key`: of the sends with one key in a day, one is carried out, and the rest get its reply."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.events.requests import RequestClaimed, RequestCompleted, RequestEvent, RequestReleased
from mailrig_core.errors import KeyReused, Refusal
from mailrig_runtime.errors import Unavailable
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

    async def once(self, org: str, key: str, fingerprint: str, work: Work) -> RequestCompleted:
        """Returns what came of the key's request. `work` is not called for a repeat.

        Whoever takes over from a dead request gets the same id, and must look for what that one stored.
        """
        own = {"org": org, "key_digest": subjects.digest(key), "fingerprint": fingerprint}
        events = subjects.of_org("request", org, own["key_digest"])
        while True:
            stored = await self._log.last(events)
            last = catalog.decode_as(RequestEvent, stored.data) if stored else None
            if last and (isinstance(last, RequestReleased) or clock.now() - last.occurred_at > LIFETIME):
                last = None
            if last and last.fingerprint != fingerprint:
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
            claim = RequestClaimed.model_validate({**own, "email_id": email_id, "after": after})
            with suppress(Conflict):
                claimed = await self._log.append(claim, Unchanged(events, stored.sequence if stored else 0))
                break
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

    async def queue_once(self, org: str, key: str, fingerprint: str, submit: Submit) -> EmailQueued:
        """`submit` gets the email's id."""
        queued: EmailQueued | None = None

        async def work(claim: RequestClaimed, is_takeover: bool) -> Result:
            nonlocal queued
            found = await self._search(claim) if is_takeover else None
            sequence, queued = found or await submit(claim.email_id)
            return Result(sequence)

        completed = await self.once(org, key, fingerprint, work)
        return queued or await self._queued_at(completed.sequence)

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
