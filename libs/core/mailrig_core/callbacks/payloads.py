"""The events that a callback can get, and the body of each."""

from pydantic_core import to_json

from mailrig_contracts import clock, ids
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.callbacks import Webhook
from mailrig_contracts.events.emails import EmailEvent, EmailReceived
from mailrig_contracts.events.orgs import OrgSuspended, OrgWarned
from mailrig_contracts.events.outcomes import (
    EmailBounced,
    EmailComplained,
    EmailFailed,
    EmailSent,
    EmailSuppressed,
)
from mailrig_core.callbacks.commands import Callback

# With the status that each reports: that of the event's recipient.
STATUSES: dict[type[Event], str | None] = {
    EmailSent: "sent",
    EmailFailed: "failed",
    EmailReceived: "received",
    EmailBounced: "failed",
    EmailComplained: "sent",
    EmailSuppressed: "failed",
    OrgWarned: None,
    OrgSuspended: None,
}
EVENT_NAMES = tuple(kind.event for kind in STATUSES)


def webhook_for(callback: Callback, event: Event) -> Webhook | None:
    if event.event not in callback.events:
        return None
    webhook_id = f"del_{ids.derived_uuid(callback.id, event.id).replace('-', '')}"
    data: dict[str, str | None] = {"organizationId": event.org}
    if isinstance(event, EmailEvent):
        data = {"emailId": event.email_id, **data, "mailbox": event.mailbox, "status": STATUSES[type(event)]}
    body = {
        "id": webhook_id,
        "event": event.event,
        "occurredAt": clock.to_iso(event.occurred_at),
        "data": data,
    }
    return Webhook(
        id=webhook_id, event=event.event, email_id=data.get("emailId"), body=to_json(body).decode()
    )
