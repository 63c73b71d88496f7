"""The routes. `DELETE /api/v1/messages` is Mailpit's too, and is served there."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, model_validator

from mailrig_contracts.addresses import local_part_at
from mailrig_core.emails.reading import Reading, within_page
from mailrig_core.emails.records import Email
from mailrig_core.errors import Invalid, NotFound
from mailrig_core.search.language import Search
from mailrig_gateway.downloads import raw_download
from mailrig_gateway.http.basic_auth import BASIC_CHALLENGE
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.http.replies import ReadResponse, Reply, json_reply
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox
from mailrig_gateway.mailhog.messages import message_of
from mailrig_gateway.mailhog.searching import read_search
from mailrig_gateway.native import changes, uploads

router = APIRouter(prefix="/api")
_USUAL_PAGE, _LARGEST_PAGE = 50, 250


class Release(BaseModel):
    """Its host, port and login are passed over: only the operator sets a route."""

    email: str

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return {name.lower(): value for name, value in given.items()} if isinstance(given, dict) else given


@router.get("/v2/messages")
async def list_messages(inbox: SharedInbox) -> Response:
    return await _page(inbox, None)


@router.get("/v2/search")
async def search_messages(inbox: SharedInbox, kind: str = "", query: str = "") -> Response:
    return await _page(inbox, await read_search(inbox, kind, query))


@router.get("/v1/messages/{email_id}")
async def get_message(inbox: SharedInbox, email_id: str) -> Response:
    email, call = await _own(inbox, email_id), inbox.call

    async def make(reading: Reading) -> Reply:
        return json_reply(await message_of(reading, email, call.settings.domain))

    return ReadResponse(call.queries.reader.reading(call.org, [email]), make)


@router.get("/v1/messages/{email_id}/download")
async def download_message(inbox: SharedInbox, email_id: str) -> Response:
    email = await _own(inbox, email_id)

    async def make(reading: Reading) -> Reply:
        return await raw_download(reading, email)

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


@router.delete("/v1/messages/{email_id}")
async def delete_message(inbox: SharedInbox, email_id: str) -> Response:
    await changes.delete_message(inbox.call, (await _own(inbox, email_id)).id)
    return Response()


@router.post("/v1/messages/{email_id}/release")
async def release_message(inbox: SharedInbox, email_id: str) -> Response:
    email, settings = await _own(inbox, email_id), inbox.call.settings
    to = (await read_json(inbox.call.request, Release)).email
    has_route = settings.relay_url or settings.direct_delivery
    # MailHog's callers never ask what became of it, so a send that can only fail is refused here.
    if inbox.call.has_key and not has_route and local_part_at(to, settings.domain) is None:
        raise Invalid("Email", "mail leaves only through the operator's route, so set MAILRIG_RELAY_URL")
    await uploads.release(inbox.call, email.id, uploads.Release(to=to, from_=None))
    return Response()


async def _own(inbox: Inbox, email_id: str) -> Email:
    email = await inbox.call.queries.emails.get(inbox.call.org, email_id)
    if not inbox.holds(email):
        raise NotFound("Email")
    return email


async def _page(inbox: Inbox, search: Search | None) -> Response:
    call, start = inbox.call, _number(inbox, "start")
    wanted = replace(inbox.everything, search=search)
    limit = min(_number(inbox, "limit") or _USUAL_PAGE, _LARGEST_PAGE)
    emails = within_page(
        (await call.queries.emails.find(call.org, replace(wanted, skip=start, limit=limit))).records
    )
    total = await call.queries.emails.count(call.org, wanted)

    async def make(reading: Reading) -> Reply:
        items = [await message_of(reading, each, call.settings.domain) for each in emails]
        return json_reply({"total": total, "count": len(items), "start": start, "items": items})

    return ReadResponse(call.queries.reader.reading(call.org, emails), make)


def _number(inbox: Inbox, name: str) -> int:
    """As in MailHog, anything else counts as none. Clients do send `limit=undefined`."""
    text = inbox.call.request.query_params.get(name, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0


def _error_reply(request: Request, failure: Failure) -> Response:
    """Not JSON, which the npm client would take for an answer."""
    challenge = BASIC_CHALLENGE if failure.status == 401 else {}
    return PlainTextResponse(failure.text, failure.status, failure.headers | challenge)


def build(gateway: Gateway) -> FastAPI:
    return new_app(gateway, _error_reply, [router])
