"""Sends that came with an `Idempotency-Key`."""

from mailrig_contracts.events.base import Event
from mailrig_contracts.ids import Uuid


class RequestEvent(Event):
    key_digest: str
    fingerprint: str

    @property
    def key(self) -> str:
        return self.key_digest


class RequestClaimed(RequestEvent):
    """One of the requests with this key is sending. The others wait for it."""

    event = "request.claimed"

    email_id: Uuid
    after: int
    """Its `email.queued`, if it gets that far, has a later sequence than this."""


class RequestCompleted(RequestEvent):
    """The key's send was queued at this sequence."""

    event = "request.completed"

    sequence: int
    """Zero for a request to a vendor's API, whose mail is caught and not queued."""
    email_id: Uuid | None = None
    refused: tuple[int, ...] = ()
    """The places in a batch of the emails that were turned away."""


class RequestReleased(RequestEvent):
    """The key's send was refused, so the key is free again."""

    event = "request.released"
