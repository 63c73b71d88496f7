"""The `suppressions` collection."""

from collections.abc import Iterator

from pymongo import IndexModel

from mailrig_contracts.events.base import Event
from mailrig_contracts.events.usage import SuppressionAdded, SuppressionKind, SuppressionLifted
from mailrig_core.paging import NEWEST_FIRST, Page, older_than, read_page
from mailrig_core.records import Dated
from mailrig_runtime.projections.definition import Change, Insert, Update
from mailrig_runtime.projections.view import View

COLLECTIONS = {"suppressions": [IndexModel([("org", 1), ("active", 1), *NEWEST_FIRST])]}


class Suppression(Dated):
    address: str
    kind: SuppressionKind
    reason: str


def apply(event: Event, sequence: int) -> Iterator[Change]:
    if not isinstance(event, SuppressionAdded | SuppressionLifted):
        return
    own = {"_id": f"{event.org} {event.key}"}
    fields = event.model_dump(include={"org", "address", "kind", "reason"})
    fields |= {"active": isinstance(event, SuppressionAdded), "time": event.occurred_at, "sequence": sequence}
    yield Insert("suppressions", own | fields)
    yield Update("suppressions", {**own, "sequence": {"$lt": sequence}}, {"$set": fields})


class SuppressionQueries:
    def __init__(self, view: View) -> None:
        self._view = view

    async def of_org(
        self, org: str, kind: SuppressionKind | None, limit: int, cursor: str | None
    ) -> Page[Suppression]:
        where = {"org": org, "active": True, **({"kind": kind} if kind else {}), **older_than(cursor)}
        return await self._view.read(lambda db: read_page(db["suppressions"], where, limit, Suppression))
