"""Callbacks, and the webhooks that are delivered to them."""

from typing import Literal

from mailrig_contracts.events.base import Event, Value
from mailrig_contracts.ids import MailboxId, Uuid

Dialect = Literal["native", "mailforge"]


class CallbackEvent(Event):
    callback_id: str


class CallbackRegistered(CallbackEvent):
    """A URL gets a webhook for each later event of these kinds."""

    event = "callback.registered"

    url: str
    events: tuple[str, ...]
    sealed_secret: str
    dialect: Dialect = "native"


class CallbackResealed(CallbackEvent):
    """A callback's secret is the same, and is now encrypted with another secret key."""

    event = "callback.resealed"

    sealed_secret: str


class CallbackDeleted(CallbackEvent):
    """A callback is gone, with its delivery log."""

    event = "callback.deleted"


class CallbackDisabled(CallbackEvent):
    """A callback failed for days, and gets no more webhooks."""

    event = "callback.disabled"


class CallbackEnabled(CallbackEvent):
    """A disabled callback answered a manual retry."""

    event = "callback.enabled"


class Webhook(Value):
    """One event on its way to one callback."""

    id: str
    event: str
    email_id: Uuid | None = None
    body: str


class WebhookAttempted(CallbackEvent):
    """A webhook was posted. If it is about an email, it is erased with that."""

    event = "webhook.attempted"

    mailbox: MailboxId | None = None
    webhook: Webhook
    status_code: int | None = None
    response: str | None = None
    error: str | None = None
    """Why it does not count as delivered."""
    duration_ms: int
    manual: bool = False
    next_attempt_at: int | None = None

    @property
    def key(self) -> str | None:
        return self.webhook.email_id
