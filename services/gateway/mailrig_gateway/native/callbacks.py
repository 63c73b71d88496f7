"""`/api/callbacks`, with each one's delivery log."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter
from pydantic import Field

from mailrig_contracts import clock
from mailrig_core.callbacks import records
from mailrig_core.callbacks.commands import Callback
from mailrig_core.callbacks.payloads import EVENT_NAMES
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Call, KeyHolder
from mailrig_gateway.http.documenting import json_body
from mailrig_gateway.http.schemas import Body, PageSize, iso_or_none, omitted_if_none

router = APIRouter(prefix="/api/callbacks", tags=["callbacks"])


class RegisterCallback(Body):
    url: str
    events: (
        Annotated[list[str], Field(json_schema_extra={"items": {"enum": list(EVENT_NAMES["native"])}})] | None
    ) = None


class CallbackInfo(Body):
    id: str
    url: str
    events: tuple[str, ...]
    enabled: bool
    created_at: str


class RegisteredCallback(CallbackInfo):
    secret: str
    note: str = "Save this secret now: it is shown once and cannot be recovered."


class CallbackList(Body):
    callbacks: list[CallbackInfo]


class DeletedCallback(Body):
    id: str
    deleted: bool = True


class Attempt(Body):
    attempted_at: str
    status_code: int | None
    response: str | None
    error: str | None
    duration_ms: int
    manual: bool


class Delivery(Body):
    id: str
    event: str
    email_id: str | None
    status: Literal["delivered", "pending", "failed"]
    created_at: str
    next_attempt_at: str | None
    body: str
    attempts: list[Attempt]

    @classmethod
    def of(cls, delivery: records.Delivery) -> "Delivery":
        return cls(
            **delivery.webhook.model_dump(),
            status=delivery.status,
            created_at=clock.to_iso(delivery.time),
            next_attempt_at=iso_or_none(delivery.next_attempt_at),
            attempts=[
                Attempt(**each.model_dump(), attempted_at=clock.to_iso(each.occurred_at))
                for each in delivery.attempts
            ],
        )


class DeliveryList(Body):
    deliveries: list[Delivery]
    next_cursor: str | None = omitted_if_none()


class Retrying(Body):
    id: str
    success: bool = True


@router.post("", status_code=201, openapi_extra=json_body(RegisterCallback))
async def register_callback(call: KeyHolder) -> RegisteredCallback:
    """From now on, posts these events to the URL. Without `events`, all of them."""
    return await register(call, await read_json(call.request, RegisterCallback))


async def register(call: Call, body: RegisterCallback) -> RegisteredCallback:
    events = EVENT_NAMES["native"] if body.events is None else body.events
    callback, secret = await call.commands.callbacks.register(call.org, body.url, events)
    return RegisteredCallback(**_described(callback), secret=secret)


@router.get("")
async def list_callbacks(call: KeyHolder) -> CallbackList:
    """The org's callbacks, oldest first, without their secrets."""
    callbacks = await call.commands.callbacks.of_org(call.org)
    return CallbackList(callbacks=[CallbackInfo(**_described(each)) for each in callbacks.values()])


@router.delete("/{callback_id}")
async def delete_callback(call: KeyHolder, callback_id: str) -> DeletedCallback:
    """Stops a callback, and its pending retries."""
    await call.commands.callbacks.delete(call.org, callback_id)
    return DeletedCallback(id=callback_id)


@router.get("/{callback_id}/deliveries")
async def list_deliveries(
    call: KeyHolder, callback_id: str, limit: PageSize = 100, cursor: str = ""
) -> DeliveryList:
    """The webhooks that were tried on a callback, newest first."""
    await call.commands.callbacks.get(call.org, callback_id)
    page = await call.queries.deliveries.of_callback(call.org, callback_id, limit, cursor or None)
    return DeliveryList(deliveries=[Delivery.of(each) for each in page.records], next_cursor=page.next_cursor)


@router.post("/{callback_id}/deliveries/{delivery_id}/retry")
async def retry_delivery(call: KeyHolder, callback_id: str, delivery_id: str) -> Retrying:
    """Posts a webhook once more, under the same id. If that works, a disabled callback is enabled again."""
    await call.commands.callbacks.get(call.org, callback_id)
    delivery = await call.queries.deliveries.get(call.org, callback_id, delivery_id)
    await call.commands.runtime.jobs.put(delivery.retry())
    return Retrying(id=delivery.id)


def _described(callback: Callback) -> dict[str, Any]:
    return {
        "id": callback.id,
        "url": callback.url,
        "events": callback.events,
        "enabled": callback.enabled,
        "created_at": clock.to_iso(callback.created_at),
    }
