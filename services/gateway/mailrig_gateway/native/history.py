"""`/api/messages/{id}/events`: what happened to an email."""

from typing import Any

from fastapi import APIRouter
from pydantic import Field

from mailrig_contracts import clock
from mailrig_contracts.events.emails import Channel, EmailEvent, EmailRefused, EmailStored
from mailrig_contracts.events.outcomes import EmailBounced, EmailDeferred, Outcome
from mailrig_gateway.http.context import Caller
from mailrig_gateway.http.schemas import Body, iso_or_none, omitted_if_none

router = APIRouter(prefix="/api", tags=["messages"])


class HistoryEvent(Body):
    event: str = Field(examples=["email.received"])
    occurred_at: str
    mailbox: str
    channel: Channel | None = omitted_if_none()
    ip: str | None = omitted_if_none()
    helo: str | None = omitted_if_none()
    tls: bool | None = omitted_if_none()
    size: int | None = omitted_if_none()
    recipient: str | None = omitted_if_none()
    smtp_code: int | None = omitted_if_none()
    host: str | None = omitted_if_none()
    detail: str | None = omitted_if_none()
    attempt: int | None = omitted_if_none()
    next_attempt_at: str | None = omitted_if_none()
    hard: bool | None = omitted_if_none()


class History(Body):
    events: list[HistoryEvent]


@router.get("/messages/{email_id}/events")
async def get_events(call: Caller, email_id: str) -> History:
    """The email's history, oldest first: how it came, and each attempt and outcome for each recipient."""
    email = await call.queries.emails.get(call.org, email_id)
    return History(events=[_described(event) for event in await call.queries.reader.history(email)])


def _described(event: EmailEvent) -> HistoryEvent:
    fields: dict[str, Any] = {}
    if isinstance(event, EmailStored):
        fields |= event.origin.model_dump() | {"size": event.blob.size}
    if isinstance(event, EmailRefused):
        fields["detail"] = event.reason
    if isinstance(event, Outcome):
        reply = event.reply
        fields |= {
            "recipient": event.recipient,
            "smtp_code": reply.code,
            "host": reply.host,
            "detail": reply.text,
        }
    if isinstance(event, EmailDeferred):
        fields |= {"attempt": event.attempt or None, "next_attempt_at": iso_or_none(event.next_attempt_at)}
    if isinstance(event, EmailBounced):
        fields["hard"] = event.hard
    return HistoryEvent(
        event=event.event, occurred_at=clock.to_iso(event.occurred_at), mailbox=event.mailbox, **fields
    )
