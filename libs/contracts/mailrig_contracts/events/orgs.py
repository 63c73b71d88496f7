"""Orgs and their API keys."""

from typing import Literal

from mailrig_contracts.events.base import Event, Value

Plan = Literal["trial", "paid"]


class OrgCreated(Event):
    """An org exists, on a plan."""

    event = "org.created"

    name: str
    plan: Plan
    units: int = 1
    trial_ends_at: int | None = None


class OrgPlanChanged(Event):
    """The operator set the org's plan."""

    event = "org.plan_changed"

    plan: Plan
    units: int
    trial_ends_at: int | None


class Reputation(Value):
    """A month's outside sends, and how many of them went wrong."""

    month: str
    sent: int = 0
    bounces: int = 0
    complaints: int = 0


class OrgWarned(Event):
    """The org's bounces or complaints are nearing a suspension."""

    event = "org.warning"

    month: str
    reason: str


class OrgSuspended(Event):
    """The org's keys open nothing, and its mail does not leave."""

    event = "org.suspended"

    reason: str


class OrgRestored(Event):
    """A suspension is over. What had happened in the month by then no longer counts against the org."""

    event = "org.restored"

    forgiven: Reputation


class KeyCreated(Event):
    """An API key was minted. Only its SHA-256 and its first characters are kept."""

    event = "key.created"

    key_id: str
    name: str | None
    start: str
    digest: str
    source: Literal["api"] | None


class KeyRevoked(Event):
    """An API key no longer works."""

    event = "key.revoked"

    key_id: str
