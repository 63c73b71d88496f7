"""An org's plan and standing."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mailrig_contracts import clock, subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.orgs import (
    OrgCreated,
    OrgPlanChanged,
    OrgRestored,
    OrgSuspended,
    OrgWarned,
    Plan,
    Reputation,
)
from mailrig_core.errors import Forbidden, NotFound, TrialEnded
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime

TRIAL_DAYS = 14


@dataclass(frozen=True, slots=True)
class Org:
    id: str
    name: str
    created_at: int
    plan: Plan
    units: int
    trial_ends_at: int | None
    suspension: str | None = None
    """Why the org is suspended, while it is."""
    warned_in: str | None = None
    forgiven: Reputation | None = None

    @property
    def has_trial_ended(self) -> bool:
        return self.trial_ends_at is not None and self.trial_ends_at <= clock.now()

    def check_standing(self) -> None:
        if self.suspension is not None:
            raise Forbidden(f"This org is suspended ({self.suspension}): ask the operator to restore it")
        if self.has_trial_ended:
            raise TrialEnded("This org's trial has ended: it needs the paid plan")


def _evolve(org: Org | None, event: Event, _: int) -> Org | None:
    if isinstance(event, OrgCreated):
        return Org(event.org, event.name, event.occurred_at, event.plan, event.units, event.trial_ends_at)
    if org is None:
        return None
    match event:
        case OrgPlanChanged():
            return replace(org, plan=event.plan, units=event.units, trial_ends_at=event.trial_ends_at)
        case OrgWarned():
            return replace(org, warned_in=event.month)
        case OrgSuspended():
            return replace(org, suspension=event.reason)
        case OrgRestored():
            return replace(org, suspension=None, warned_in=None, forgiven=event.forgiven)
    return org


def _trial_end(plan: Plan, days: float | None) -> int | None:
    if plan != "trial":
        return None
    return clock.now() + round((TRIAL_DAYS if days is None else days) * clock.DAY)


class Orgs:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._orgs = Aggregates[Org | None](runtime.log, None, _evolve)

    async def create(
        self, org: str, name: str, plan: Plan, units: int = 1, trial_days: float | None = None
    ) -> None:
        """Does nothing if the org exists."""
        created = OrgCreated(
            org=org, name=name, plan=plan, units=units, trial_ends_at=_trial_end(plan, trial_days)
        )
        await self._orgs.change(subjects.of_org("org", org), lambda found: None if found else created)

    async def get(self, org: str) -> Org:
        return _existing(await self._orgs.load(subjects.of_org("org", org)))

    async def all(self) -> list[Org]:
        """Oldest first."""
        created = [stored.subject async for stored in self._log.read(f"{OrgCreated.event}.*")]
        return [await self.get(subject.rpartition(".")[2]) for subject in created]

    async def set_plan(self, org: str, plan: Plan | None, units: int | None, trial_days: float | None) -> Org:
        """What is None stays as it is. A trial that is under way keeps its end, unless days are given."""
        current = await self.get(org)
        plan = plan or current.plan
        is_kept = plan == current.plan and trial_days is None
        ends_at = current.trial_ends_at if is_kept else _trial_end(plan, trial_days)
        await self._log.append(
            OrgPlanChanged(org=org, plan=plan, units=units or current.units, trial_ends_at=ends_at)
        )
        return await self.get(org)

    async def suspend(self, org: str, reason: str) -> Org:
        suspended = OrgSuspended(org=org, reason=reason)
        return await self.change(org, lambda state: suspended if state.suspension is None else None)

    async def restore(self, org: str, forgiven: Reputation) -> Org:
        restored = OrgRestored(org=org, forgiven=forgiven)
        return await self.change(org, lambda state: None if state.suspension is None else restored)

    async def change(self, org: str, decide: Callable[[Org], Event | None]) -> Org:
        events = subjects.of_org("org", org)
        return _existing(await self._orgs.change(events, lambda state: decide(_existing(state))))


def _existing(org: Org | None) -> Org:
    if org is None:
        raise NotFound("Org")
    return org
