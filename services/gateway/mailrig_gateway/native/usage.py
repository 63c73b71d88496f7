"""`/api/usage` and `/api/suppressions`."""

from typing import Annotated

from fastapi import APIRouter, Query

from mailrig_contracts import clock
from mailrig_contracts.events.orgs import Plan
from mailrig_contracts.events.usage import SuppressionKind
from mailrig_core.paging import DEFAULT_PAGE
from mailrig_core.usage.quota import buckets
from mailrig_gateway.http.context import Caller, KeyHolder
from mailrig_gateway.http.schemas import Body, PageSize, omitted_if_none

router = APIRouter(prefix="/api", tags=["usage"])


class UsageBucket(Body):
    period: str
    sent: int
    limit: int
    remaining: int


class Marks(Body):
    bounces: int
    complaints: int


class Reputation(Body):
    month: Marks


class Storage(Body):
    emails: int
    bytes: int


class Usage(Body):
    plan: Plan
    day: UsageBucket
    month: UsageBucket | None = omitted_if_none()
    total: UsageBucket | None = omitted_if_none()
    reputation: Reputation
    storage: Storage | None = omitted_if_none()


class Suppression(Body):
    email: str
    type: SuppressionKind
    reason: str
    created_at: str


class SuppressionList(Body):
    suppressions: list[Suppression]
    next_cursor: str | None = omitted_if_none()


class LiftedSuppression(Body):
    email: str
    deleted: bool = True


@router.get("/usage")
async def get_usage(
    call: Caller, include: Annotated[str, Query(description="`storage` adds the space in use.")] = ""
) -> Usage:
    """Outside recipients against the plan's quota, in UTC, and the month's reputation."""
    org, usage = await call.queries.org(call.org), call.commands.usage
    reputation = await usage.reputation(org.id)
    windows = {
        each.name: UsageBucket(period=each.period, sent=each.sent, limit=each.limit, remaining=each.remaining)
        for each in buckets(call.settings, org, await usage.tally(org.id))
    }
    marks = Marks(bounces=reputation.bounces, complaints=reputation.complaints)
    space = await call.queries.emails.space(org.id) if include == "storage" else None
    storage = Storage(emails=space[0], bytes=space[1]) if space else None
    return Usage(plan=org.plan, reputation=Reputation(month=marks), storage=storage, **windows)


@router.get("/suppressions")
async def list_suppressions(
    call: Caller, type: SuppressionKind | None = None, limit: PageSize = DEFAULT_PAGE, cursor: str = ""
) -> SuppressionList:
    """The addresses that the org may not send to, newest first."""
    page = await call.queries.suppressions.of_org(call.org, type, limit, cursor or None)
    suppressions = [
        Suppression(
            email=each.address, type=each.kind, reason=each.reason, created_at=clock.to_iso(each.time)
        )
        for each in page.records
    ]
    return SuppressionList(suppressions=suppressions, next_cursor=page.next_cursor)


@router.delete("/suppressions/{email:path}")
async def lift_suppression(call: KeyHolder, email: str) -> LiftedSuppression:
    """Lets the org send to an address again."""
    await call.commands.suppressions.lift(call.org, email)
    return LiftedSuppression(email=email.lower())
