"""The native replies that hold what is in an email."""

from collections.abc import Callable

from fastapi import Response
from pydantic_core import to_json

from mailrig_contracts.limits import MIB
from mailrig_core.emails.records import Email
from mailrig_core.paging import Page, cursor_after
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.native.content import content_of

# A page with content ends early, with a cursor, once its emails add up to this.
_CONTENT_BYTES = 64 * MIB


async def page_reply(call: Call, page: Page[Email], summary_of: Callable[[Email], Body]) -> Response:
    messages, size, cursor = [], 0, page.next_cursor
    for email in page.records:
        messages.append(summary_of(email).model_dump() | {"content": await content_of(call, email)})
        size += email.blob.size
        if size > _CONTENT_BYTES and email is not page.records[-1]:
            cursor = cursor_after(email)
            break
    return _reply({"messages": messages} | ({"nextCursor": cursor} if cursor else {}))


async def content_reply(call: Call, email: Email) -> Response:
    return _reply(await content_of(call, email))


async def html_reply(call: Call, email: Email) -> Response:
    return _reply({"html": await call.queries.reader.html_source(email)})


def _reply(body: object) -> Response:
    return Response(to_json(body), media_type="application/json")
