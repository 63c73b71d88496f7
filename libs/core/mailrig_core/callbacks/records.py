"""The `deliveries` collection: each webhook, with its attempts."""

from collections.abc import Iterator
from typing import Literal

from pymongo import IndexModel

from mailrig_contracts import ids
from mailrig_contracts.events.base import Event, Value
from mailrig_contracts.events.callbacks import CallbackDeleted, Webhook, WebhookAttempted
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.events.mailboxes import MailboxErased
from mailrig_contracts.jobs import DeliverWebhook
from mailrig_core.errors import NotFound
from mailrig_core.paging import NEWEST_FIRST, Page, older_than, read_page
from mailrig_core.records import Dated
from mailrig_runtime.projections.definition import Change, Delete, Insert, Update
from mailrig_runtime.projections.view import View

COLLECTIONS = {
    "deliveries": [
        IndexModel([("callback_id", 1), *NEWEST_FIRST]),
        IndexModel([("mailbox", 1), ("webhook.email_id", 1)]),
    ]
}
_KEPT_ATTEMPTS = 50


class Attempt(Value):
    occurred_at: int
    status_code: int | None
    response: str | None
    error: str | None
    duration_ms: int
    manual: bool
    next_attempt_at: int | None


class Delivery(Dated):
    callback_id: str
    mailbox: str | None
    webhook: Webhook
    attempts: list[Attempt]

    @property
    def status(self) -> Literal["delivered", "pending", "failed"]:
        if any(attempt.error is None for attempt in self.attempts):
            return "delivered"
        return "pending" if self.next_attempt_at else "failed"

    @property
    def next_attempt_at(self) -> int | None:
        if any(attempt.error is None for attempt in self.attempts):
            return None
        return next((each.next_attempt_at for each in reversed(self.attempts) if not each.manual), None)

    def retry(self) -> DeliverWebhook:
        """One more attempt, apart from those on the schedule."""
        return DeliverWebhook(
            key=ids.new_uuid(),
            org=self.org,
            mailbox=self.mailbox,
            callback_id=self.callback_id,
            webhook=self.webhook,
            manual=True,
            # The event of its first attempt is erased with the email.
            sequence=self.sequence if self.mailbox else 0,
        )


def apply(event: Event, sequence: int) -> Iterator[Change]:
    match event:
        case WebhookAttempted():
            own = {"_id": event.webhook.id}
            fields = event.model_dump(include={"org", "mailbox", "callback_id", "webhook"})
            yield Insert(
                "deliveries", own | fields | {"time": event.occurred_at, "sequence": sequence, "last": 0}
            )
            attempts = {
                "$each": [event.model_dump(include=set(Attempt.model_fields))],
                "$slice": -_KEPT_ATTEMPTS,
            }
            change = {"$push": {"attempts": attempts}, "$set": {"last": sequence}}
            yield Update("deliveries", {**own, "last": {"$lt": sequence}}, change)
        case CallbackDeleted():
            yield Delete("deliveries", {"callback_id": event.callback_id})
        case EmailsErased():
            yield Delete(
                "deliveries", {"mailbox": event.mailbox, "webhook.email_id": {"$in": event.email_ids}}
            )
        case MailboxErased():
            yield Delete("deliveries", {"mailbox": event.erased})


class DeliveryQueries:
    def __init__(self, view: View) -> None:
        self._view = view

    async def of_callback(self, org: str, callback_id: str, limit: int, cursor: str | None) -> Page[Delivery]:
        # A document is inserted a moment before its first attempt is added.
        where = {"org": org, "callback_id": callback_id, "last": {"$gt": 0}, **older_than(cursor)}
        return await self._view.read(lambda db: read_page(db["deliveries"], where, limit, Delivery))

    async def get(self, org: str, callback_id: str, delivery_id: str) -> Delivery:
        where = {"_id": delivery_id, "org": org, "callback_id": callback_id, "last": {"$gt": 0}}
        if found := Delivery.from_found(await self._view.read(lambda db: db["deliveries"].find_one(where))):
            return found
        raise NotFound("Delivery")
