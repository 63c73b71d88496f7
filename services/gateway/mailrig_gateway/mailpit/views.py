"""`/view`: a mail's HTML or text as a page, for a browser under test to open."""

from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, Response
from fastapi.responses import RedirectResponse

from mailrig_core.emails.reading import Reading
from mailrig_core.errors import NotFound
from mailrig_gateway.http.replies import ReadResponse, Reply
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox
from mailrig_gateway.mailpit import parses
from mailrig_gateway.mailpit.finding import Found, latest, mark_read, refuse_embedding
from mailrig_gateway.mailpit.message import INERT, PLAIN_TEXT
from mailrig_gateway.mailpit.pages import page_parse
from mailrig_gateway.mailpit.wire import READ

router = APIRouter(prefix="/view", dependencies=[Depends(refuse_embedding)])
_POLICY = (
    # No script runs and no form is sent. It keeps our origin, or its images would be asked for as by
    # another site, and refused.
    "sandbox allow-same-origin allow-popups allow-popups-to-escape-sandbox",
    "default-src 'none'",
    *(f"{kind}-src * data:" for kind in ("img", "font")),
    "style-src * 'unsafe-inline'",
    "media-src 'self'",
    "base-uri 'self'",
    "form-action 'none'",
)
_PAGE = INERT | {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": "; ".join(_POLICY),
    "Referrer-Policy": "no-referrer",
}


@router.api_route("/{email_id}.html", methods=READ)
async def view_html(inbox: SharedInbox, email: Found, embed: str = "") -> Response:
    parse = page_parse(f"{_root(inbox)}/api/v1/message/{email.id}/part", embed == "1")

    async def make(reading: Reading) -> Reply:
        page = await reading.parsed(email, parse)
        await mark_read(inbox, email)
        if not page:
            raise NotFound("HTML body")
        return Reply([page], _PAGE)

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


@router.api_route("/{email_id}.txt", methods=READ)
async def view_text(inbox: SharedInbox, email: Found) -> Response:
    async def make(reading: Reading) -> Reply:
        text = await reading.parsed(email, parses.TEXT)
        await mark_read(inbox, email)
        return Reply([text], PLAIN_TEXT)

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


@router.api_route("/latest", methods=READ)
async def open_latest(inbox: SharedInbox) -> Response:
    email = await latest(inbox)
    return RedirectResponse(_root(inbox) + (f"/view/{email.id}" if email else "/"), 302)


@router.api_route("/{email_id}", methods=READ)
async def open_in_inbox(inbox: SharedInbox, email: Found) -> Response:
    return RedirectResponse(f"{_root(inbox)}/messages/{email.id}", 302)


def _root(inbox: Inbox) -> str:
    return urlsplit(inbox.call.base_url).path
