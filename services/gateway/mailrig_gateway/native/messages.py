"""`/api/messages` and `/api/status`."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic_core import to_json

from mailrig_core.emails.records import Email, Status
from mailrig_gateway import links
from mailrig_gateway.http import documenting
from mailrig_gateway.http.bodies import read_query
from mailrig_gateway.http.context import Caller, admit
from mailrig_gateway.http.schemas import Body, omitted_if_none
from mailrig_gateway.native import reads
from mailrig_gateway.native.content import EmailContent, verdicts_of
from mailrig_gateway.native.filters import PARAMETERS, MessageQuery

router = APIRouter(prefix="/api", tags=["messages"])


class EmailSummary(Body):
    email_id: str
    status: Status
    mailbox: str
    from_: str
    to: tuple[str, ...]
    subject: str
    time: int
    subaddress: str | None
    sequence: int
    read: bool
    tags: tuple[str, ...]
    size: int


class PreviewedEmail(EmailSummary):
    from_name: str | None = omitted_if_none()
    snippet: str | None = omitted_if_none()
    attachment_count: int | None = omitted_if_none()
    inline_count: int | None = omitted_if_none()


class Message(PreviewedEmail):
    content: EmailContent | None = omitted_if_none()


class MessageList(Body):
    messages: list[Message]
    next_cursor: str | None = omitted_if_none()


class EmailStatus(EmailSummary):
    message_id: str | None
    reason: str | None = omitted_if_none()
    spf_result: str | None = omitted_if_none()
    dkim_result: str | None = omitted_if_none()
    dmarc_result: str | None = omitted_if_none()


class HtmlSource(Body):
    html: str | None


class RawLink(Body):
    url: str
    expires_in: int = links.RAW_SECONDS


@router.get("/messages", response_model=MessageList, openapi_extra=documenting.query(MessageQuery))
async def list_messages(request: Request) -> Response:
    """A mailbox's emails, newest first. With `wait`, holds until `min` of them match."""
    call = await admit(request)
    PARAMETERS.check(request.query_params)
    query = read_query(request, MessageQuery)
    wanted = await query.wanted(call)
    if query.wait:
        page = await call.wait(wanted, query.min, query.wait)
    else:
        page = await call.queries.emails.find(call.org, wanted)
    included = query.include or ""
    previews = await call.queries.emails.previews(page.records) if "preview" in included else {}

    def listed(email: Email) -> Message:
        return Message(**summary_fields(email), **dict(previews.get(email.id, ())))

    if "content" in included:
        return reads.page_reply(call, page, listed)
    found = MessageList(messages=list(map(listed, page.records)), next_cursor=page.next_cursor)
    return Response(to_json(found), media_type="application/json")


@router.get("/status/{email_id}")
async def get_status(call: Caller, email_id: str) -> EmailStatus:
    """Where an email stands."""
    email = await call.queries.emails.get(call.org, email_id)
    return EmailStatus(
        **summary_fields(email),
        message_id=email.heading.message_id,
        reason=email.reason,
        **verdicts_of(email),
    )


@router.get("/messages/{email_id}/content", response_model=EmailContent)
async def get_content(call: Caller, email_id: str) -> Response:
    """An email, parsed."""
    return reads.content_reply(call, await call.queries.emails.get(call.org, email_id))


@router.get("/messages/{email_id}/html", response_model=HtmlSource)
async def get_html(call: Caller, email_id: str) -> Response:
    """An email's HTML as it was written: decoded, but not sanitized."""
    return reads.html_reply(call, await call.queries.emails.get(call.org, email_id))


@router.get("/messages/{email_id}/raw")
async def get_raw(call: Caller, email_id: str) -> RawLink:
    """A link to the email's bytes as they arrived. It needs no key."""
    return RawLink(url=call.links.raw(call.base_url, await call.queries.emails.get(call.org, email_id)))


def summary_fields(email: Email) -> dict[str, Any]:
    return {
        "email_id": email.id,
        "status": email.status,
        "mailbox": email.mailbox,
        "from_": email.from_address,
        "to": email.to,
        "subject": email.heading.subject,
        "time": email.time,
        "subaddress": email.subaddress,
        "sequence": email.sequence,
        "read": email.read,
        "tags": email.tags,
        "size": email.blob.size,
    }
