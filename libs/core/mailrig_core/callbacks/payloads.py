"""The webhooks that an event makes, in each dialect: their names, bodies and signatures."""

import hmac
from collections.abc import Collection, Iterator, Sequence

from pydantic_core import to_json

from mailrig_contracts import clock, ids
from mailrig_contracts.events import outcomes
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import Dialect, Webhook
from mailrig_contracts.events.emails import EmailEvent, EmailQueued, EmailReceived
from mailrig_contracts.events.orgs import OrgSuspended, OrgWarned

# With the status that each reports: that of the event's recipient.
_NATIVE: dict[type[Event], str | None] = {
    outcomes.EmailSent: "sent",
    outcomes.EmailFailed: "failed",
    EmailReceived: "received",
    outcomes.EmailBounced: "failed",
    outcomes.EmailComplained: "sent",
    outcomes.EmailSuppressed: "failed",
    OrgWarned: None,
    OrgSuspended: None,
}
_MAILFORGE: dict[type[Event], str] = {
    EmailQueued: "queued",
    outcomes.EmailSent: "sent",
    outcomes.EmailDelivered: "delivered",
    outcomes.EmailBounced: "bounced",
    outcomes.EmailDeferred: "soft_bounced",
    outcomes.EmailComplained: "complained",
    outcomes.EmailUnsubscribed: "unsubscribed",
}
EVENTS = tuple(dict.fromkeys([*_NATIVE, *_MAILFORGE]))
EVENT_NAMES: dict[Dialect, tuple[str, ...]] = {
    "native": tuple(kind.event for kind in _NATIVE),
    "mailforge": tuple(_MAILFORGE.values()),
}


def webhooks_for(
    callback_id: str, dialect: Dialect, wanted: Collection[str], event: Event
) -> Iterator[Webhook]:
    def webhook_id(*parts: str) -> str:
        return f"del_{ids.derived_uuid(callback_id, event.id, *parts).replace('-', '')}"

    email_id = event.email_id if isinstance(event, EmailEvent) else None
    if dialect == "native" and event.event in wanted:
        body = _native_body(webhook_id(), event)
        yield Webhook(id=webhook_id(), event=event.event, email_id=email_id, body=to_json(body).decode())
    if dialect == "mailforge" and email_id:
        names, recipients = _mailforge_events(event)
        common = {
            "message_id": ids.prefixed_email_id(email_id),
            "timestamp": clock.to_iso_seconds(event.occurred_at),
        }
        for name, recipient in ((name, each) for name in names if name in wanted for each in recipients):
            body = {"event": name, **common, "recipient": recipient}
            yield Webhook(
                id=webhook_id(name, recipient), event=name, email_id=email_id, body=to_json(body).decode()
            )


def signed_headers(dialect: Dialect, secret: str, webhook: Webhook) -> dict[str, str]:
    def signature(text: str) -> str:
        return f"sha256={hmac.digest(secret.encode(), text.encode(), 'sha256').hex()}"

    if dialect == "mailforge":
        return {"X-Webhook-Id": webhook.id, "X-MailForge-Signature": signature(webhook.body)}
    timestamp = str(clock.now())
    return {
        "X-Webhook-Id": webhook.id,
        "X-Webhook-Timestamp": timestamp,
        "X-Webhook-Event": webhook.event,
        "X-Webhook-Signature": signature(f"{timestamp}.{webhook.body}"),
    }


def _native_body(webhook_id: str, event: Event) -> dict[str, object]:
    data: dict[str, str | None] = {"organizationId": event.org}
    if isinstance(event, EmailEvent):
        data = {"emailId": event.email_id, **data, "mailbox": event.mailbox, "status": _NATIVE[type(event)]}
    return {
        "id": webhook_id,
        "event": event.event,
        "occurredAt": clock.to_iso(event.occurred_at),
        "data": data,
    }


def _mailforge_events(event: Event) -> tuple[Sequence[str], Sequence[str]]:
    """The names that the event goes by, and the recipients that it is about."""
    match event:
        case EmailQueued():
            return ["queued"], event.envelope.recipients
        case EmailReceived() if event.moved_send:
            return ["delivered"], event.envelope.recipients
        case outcomes.EmailSent() if not event.relayed:
            return ["sent", "delivered"], [event.recipient]
        case outcomes.Outcome() if type(event) in _MAILFORGE:
            return [_MAILFORGE[type(event)]], [event.recipient]
    return [], []
