"""The ledger of an org's outside sends: what was reserved, less what was given back."""

import asyncio
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from weakref import WeakValueDictionary

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.events import catalog
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.compaction import UsageCompacted
from mailrig_contracts.events.emails import Reservation
from mailrig_contracts.events.orgs import Reputation
from mailrig_contracts.events.usage import SuppressionAdded, UsageReserved, UsageReturned
from mailrig_core.errors import OverQuota
from mailrig_core.orgs.commands import Org
from mailrig_core.usage.quota import Tally, check_room
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.jetstream.log import Conflict, Unchanged
from mailrig_runtime.process.metrics import counter
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.runtime import Runtime

REFUSED = counter("mailrig_quota_refusals", "Sends refused for being over quota", "plan", "trial", "paid")


def _count(counts: Counter[str], event: Event, _: int) -> Counter[str]:
    match event:
        case UsageReturned():
            return counts + Counter([event.day])
        case SuppressionAdded():
            return counts + Counter([f"{clock.day_of(event.occurred_at)[:7]} {event.kind}"])
    return counts


class Usage:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._settings = runtime.settings
        self._counts = Aggregates(runtime.log, Counter[str](), _count)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def tally(self, org: str) -> Tally:
        return await self._less_returned(org, (await self._reserved(org))[0])

    async def reputation(self, org: str) -> Reputation:
        marks = await self._counts.load(f"{SuppressionAdded.event}.*.{org}")
        tally = await self.tally(org)
        bounces, complaints = (marks[f"{tally.month} {kind}"] for kind in ("bounce", "complaint"))
        return Reputation(month=tally.month, sent=tally.in_month, bounces=bounces, complaints=complaints)

    async def reserve(self, org: Org, count: int) -> Reservation:
        """Exact among replicas: the append holds only if no other reservation came in between."""
        reservation_id = ids.new_uuid()
        async with self._turns.setdefault(org.id, asyncio.Lock()):
            while True:
                before, sequence = await self._reserved(org.id)
                try:
                    check_room(self._settings, org, await self._less_returned(org.id, before), count)
                except OverQuota:
                    REFUSED.labels(org.plan).inc()
                    raise
                reserved = UsageReserved(
                    id=reservation_id,
                    org=org.id,
                    count=count,
                    day=before.day,
                    day_total=before.in_day + count,
                    month_total=before.in_month + count,
                    total=before.in_all + count,
                )
                with suppress(Conflict):
                    await self._log.append(reserved, Unchanged(reserved.subject, sequence))
                    return Reservation(id=reservation_id, day=before.day)

    async def give_back(self, org: str, reservation: Reservation, shares: Iterable[int]) -> None:
        """A share is a recipient's place among the send's outside ones. Each is returned once at most."""
        returned = [
            UsageReturned(id=ids.derived_uuid(reservation.id, str(share)), org=org, day=reservation.day)
            for share in shares
        ]
        await each_of(returned, self._log.append_once)

    async def compact_returns(self, org: str, before_day: str) -> None:
        """Sums up what was given back before a month's first day, so that those events can go."""
        compacted, by_day = await self._returned(org)
        if earlier := sum(count for day, count in by_day.items() if day < before_day):
            summary = UsageCompacted(org=org, before_day=before_day, returned=compacted + earlier)
            await self._log.purge(summary.subject, before=await self._log.append(summary))

    async def _returned(self, org: str) -> tuple[int, Counter[str]]:
        """What was summed up, and the rest by day. In this order, since a summary comes before its purge."""
        by_day = await self._counts.load(f"{UsageReturned.event}.*.{org}")
        if not (last := await self._log.last(subjects.join(UsageCompacted.event, org))):
            return 0, by_day
        summary = catalog.decode_as(UsageCompacted, last.data)
        return summary.returned, Counter({day: n for day, n in by_day.items() if day >= summary.before_day})

    async def _reserved(self, org: str) -> tuple[Tally, int]:
        today = clock.day_of(clock.now())
        if not (stored := await self._log.last(subjects.join(UsageReserved.event, org))):
            return Tally(today), 0
        last = catalog.decode_as(UsageReserved, stored.data)
        # A replica whose clock is behind must not open yesterday again.
        day = max(today, last.day)
        in_day = last.day_total if day == last.day else 0
        in_month = last.month_total if day[:7] == last.day[:7] else 0
        return Tally(day, in_day, in_month, last.total), stored.sequence

    async def _less_returned(self, org: str, reserved: Tally) -> Tally:
        compacted, by_day = await self._returned(org)
        in_month = sum(count for day, count in by_day.items() if day.startswith(reserved.month))
        return Tally(
            reserved.day,
            max(0, reserved.in_day - by_day[reserved.day]),
            max(0, reserved.in_month - in_month),
            max(0, reserved.in_all - compacted - by_day.total()),
        )
