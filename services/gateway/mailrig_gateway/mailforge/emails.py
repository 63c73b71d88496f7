"""`/v1/email`."""

from dataclasses import replace
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from mailrig_contracts import clock, ids
from mailrig_contracts.events.emails import EmailEvent, EmailReceived
from mailrig_contracts.events.outcomes import EmailBounced, EmailSent
from mailrig_core.errors import Invalid
from mailrig_core.sending import drafts
from mailrig_core.sending.addresses import read_recipients, split_name
from mailrig_gateway.http.bodies import read_json, send_limit
from mailrig_gateway.mailforge.limits import Limited
from mailrig_mail.writing.compose import Draft

router = APIRouter(prefix="/v1/email")
Status = Literal["queued", "sent", "delivered", "bounced", "failed"]


class BadAddress(Invalid):
    """`to` or `from` is there, but cannot be used. These have error codes of their own."""


class Send(BaseModel):
    to: str
    from_: str = Field(alias="from")
    subject: str
    text: str | None = None
    html: str | None = None
    reply_to: str | None = None
    headers: dict[str, str] | None = None


class Queued(BaseModel):
    id: str
    status: Status = "queued"


class EmailStatus(Queued):
    to: str
    from_: str = Field(serialization_alias="from")
    subject: str
    created_at: str
    delivered_at: str | None


@router.post("/send")
async def send(call: Limited) -> Queued:
    body, domain = await read_json(call.request, Send, send_limit(call.settings)), call.settings.domain
    if body.text is None and body.html is None:
        raise Invalid("text", "is required, unless html is given")
    by = replace(call.submitter("api"), keeps_sender=True, unsubscribe_base=call.base_url)
    try:
        draft = Draft(
            to=read_recipients("to", body.to, domain),
            reply_to=read_recipients("reply_to", body.reply_to, domain),
            subject=body.subject,
            text=body.text,
            html=body.html,
            headers=drafts.custom_headers("headers", body.headers),
        )
        if len(draft.to) > 1:
            raise Invalid("to", "must be one address")
        queued = await call.commands.sends.send(by, split_name("from", body.from_), draft)
    except Invalid as error:
        raise (BadAddress(error.field, error.problem) if error.field in ("to", "from") else error) from None
    return Queued(id=ids.prefixed_email_id(queued.email_id))


@router.get("/{email_id}")
async def get_status(call: Limited, email_id: str) -> EmailStatus:
    email = await call.queries.emails.get(call.org, email_id)
    history = await call.queries.reader.history(email)
    delivered_at = next((each.occurred_at for each in history if _is_delivery(each)), None)
    statuses: dict[str, Status] = {
        "queued": "queued",
        "received": "delivered",
        "sent": "delivered" if delivered_at else "sent",
        "failed": "bounced" if any(isinstance(each, EmailBounced) for each in history) else "failed",
    }
    return EmailStatus(
        id=ids.prefixed_email_id(email.id),
        status=statuses[email.status],
        to=", ".join(email.to),
        from_=email.from_address,
        subject=email.heading.subject,
        created_at=clock.to_iso_seconds(history[0].occurred_at if history else email.time),
        delivered_at=clock.to_iso_seconds(delivered_at)
        if delivered_at and statuses[email.status] == "delivered"
        else None,
    )


def _is_delivery(event: EmailEvent) -> bool:
    return isinstance(event, EmailReceived) or (isinstance(event, EmailSent) and not event.relayed)
