"""What the inbox needs beyond the native API: a count, and headers in order. Also its former list."""

from typing import Annotated

from fastapi import APIRouter, Query

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.search.language import Search
from mailrig_gateway.http.bodies import read_query
from mailrig_gateway.http.context import Caller
from mailrig_gateway.http.schemas import Body, PageSize, omitted_if_none
from mailrig_gateway.native.filters import Filters
from mailrig_gateway.native.messages import EmailSummary, summary_fields
from mailrig_runtime.projections.matching import containing

router = APIRouter(prefix="/ui/messages")
_SEARCHED = ("heading.subject", "lower_from", "lower_to")


class Found(Body):
    messages: list[EmailSummary]
    next_cursor: str | None = omitted_if_none()


class Count(Body):
    matching: int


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
    """Mail with each word in its subject or an address. Kept for scripts: the pages use the API."""
    words = tuple(
        {"$or": [{field: containing(word) | {"$options": "i"}} for field in _SEARCHED]}
        for word in search.replace("\0", " ").split()
    )
    wanted = EmailFilter(
        mailbox=mailbox or None,
        search=Search(words, needs_text=False, is_about_marks=False) if words else None,
        cursor=cursor or None,
        limit=limit,
    )
    page = await call.queries.emails.find(call.org, wanted)
    return Found(
        messages=[EmailSummary(**summary_fields(email)) for email in page.records],
        next_cursor=page.next_cursor,
    )


@router.get("/count")
async def count_messages(call: Caller) -> Count:
    """How many `DELETE /api/messages` would erase with the same filters."""
    wanted = await read_query(call.request, Filters).to_filter(call)
    if wanted.mailbox:
        await call.queries.mailboxes.get(call.org, wanted.mailbox)
    return Count(matching=await call.queries.emails.count(call.org, wanted))


@router.get("/{email_id}/headers")
async def get_headers(call: Caller, email_id: str) -> Headers:
    """In their order and spelling, with repeated ones apart."""
    content = await call.queries.reader.content(await call.queries.emails.get(call.org, email_id))
    return Headers(headers=[(header.name, header.value) for header in content.headers])
