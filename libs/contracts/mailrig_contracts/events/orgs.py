"""Orgs and their API keys."""

from typing import Literal

from mailrig_contracts.events.base import Event

Plan = Literal["trial", "paid"]


class OrgCreated(Event):
    """An org exists, on a plan."""

    event = "org.created"

    name: str
    plan: Plan
    units: int = 1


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
