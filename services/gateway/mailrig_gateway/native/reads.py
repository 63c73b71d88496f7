"""The native replies that hold what is in an email."""

from collections.abc import Callable
from typing import Any

from fastapi import Response

from mailrig_core.emails.parses import HTML_SOURCE
from mailrig_core.emails.reading import Reading, within_page
from mailrig_core.emails.records import Email
from mailrig_core.paging import Page, cursor_after
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.replies import Encoded, ReadResponse, Reply, json_reply
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.native.content import content_fields


def page_reply(call: Call, page: Page[Email], summary_of: Callable[[Email], Body]) -> Response:
    emails = within_page(page.records)
    cursor = page.next_cursor if len(emails) == len(page.records) else cursor_after(emails[-1])

    async def make(reading: Reading) -> Reply:
        messages = []
        for email in emails:
            content = await _content(call, reading, email)
            messages.append(summary_of(email).model_dump() | {"content": content})
        return json_reply({"messages": messages} | ({"nextCursor": cursor} if cursor else {}))

    return ReadResponse(call.queries.reader.reading(call.org, emails), make)


def content_reply(call: Call, email: Email) -> Response:
    async def make(reading: Reading) -> Reply:
        return json_reply(await _content(call, reading, email))

    return ReadResponse(call.queries.reader.reading(call.org, [email]), make)


async def _content(call: Call, reading: Reading, email: Email) -> dict[str, Any]:
    return content_fields(call, email, await reading.content(email), await reading.provider_data(email))


def html_reply(call: Call, email: Email) -> Response:
    async def make(reading: Reading) -> Reply:
        return json_reply({"html": Encoded(await reading.parsed(email, HTML_SOURCE))})

    return ReadResponse(call.queries.reader.reading(call.org, [email]), make)
