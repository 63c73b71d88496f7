"""What the inbox needs beyond the native API: a search of every mailbox, and headers in order."""

from typing import Annotated

from fastapi import APIRouter, Query

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.search.language import read_search
from mailrig_gateway.http.context import Caller
from mailrig_gateway.http.schemas import Body, PageSize, omitted_if_none
from mailrig_gateway.native.messages import EmailSummary, summary_fields

router = APIRouter(prefix="/ui/messages")


class Found(Body):
    messages: list[EmailSummary]
    next_cursor: str | None = omitted_if_none()


class Headers(Body):
    headers: list[tuple[str, str]]


@router.get("")
async def search_messages(
    call: Caller,
    mailbox: str = "",
    search: Annotated[str, Query(max_length=200)] = "",
    cursor: str = "",
    limit: PageSize = 50,
) -> Found:
    wanted = EmailFilter(
        mailbox=mailbox or None,
        search=read_search(search, "search") if search.strip() else None,
        cursor=cursor or None,
        limit=limit,
    )
    page = await call.queries.emails.find(call.org, wanted)
    return Found(
        messages=[EmailSummary(**summary_fields(email)) for email in page.records],
        next_cursor=page.next_cursor,
    )


@router.get("/{email_id}/headers")
async def get_headers(call: Caller, email_id: str) -> Headers:
    """In their order and spelling, with repeated ones apart."""
    content = await call.queries.reader.content(await call.queries.emails.get(call.org, email_id))
    return Headers(headers=[(header.name, header.value) for header in content.headers])
