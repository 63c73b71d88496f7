"""Creating an org."""

from dataclasses import dataclass

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.orgs import OrgCreated, Plan
from mailrig_runtime.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime


@dataclass(frozen=True, slots=True)
class Org:
    id: str
    name: str
    plan: Plan
    units: int


def _evolve(org: Org | None, event: Event) -> Org | None:
    if isinstance(event, OrgCreated):
        return Org(event.org, event.name, event.plan, event.units)
    return org


class Orgs:
    def __init__(self, runtime: Runtime) -> None:
        self._orgs = Aggregates[Org | None](runtime.log, None, _evolve)

    async def create(self, org: str, name: str, plan: Plan) -> None:
        """Does nothing if the org exists."""
        created = OrgCreated(org=org, name=name, plan=plan)
        await self._orgs.change(subjects.of_org("org", org), lambda found: None if found else created)
