"""The frame in which the inbox shows a mail's HTML. Safety rests on its sandbox and its policy."""

import re
from functools import partial
from urllib.parse import urlsplit

from fastapi import APIRouter, Response

from mailrig_contracts.patterns import regex
from mailrig_core.emails.parses import Parse
from mailrig_core.emails.reading import Reading
from mailrig_core.emails.records import Email
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.replies import ReadResponse, Reply
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.links import Links
from mailrig_gateway.ui.previews import Preview, preview_parse

router = APIRouter(prefix="/ui/messages")
# The hosts that a policy can name (CSP 3 section 2.3.1), which leaves out IPv6 addresses.
_POLICY_HOST = regex(r"[a-z0-9.-]+(?::[0-9]+)?", re.IGNORECASE | re.ASCII)


class Remote(Body):
    has_remote_content: bool
    has_dark_styles: bool


@router.get("/{email_id}/frame")
async def get_frame(call: Caller, email_id: str, remote: bool = False, dark: bool = False) -> Response:
    """The HTML body as a document that is sandboxed even when it is opened on its own."""
    email = await call.queries.emails.get(call.org, email_id)
    headers = {
        "Content-Type": "text/html; charset=utf-8",
        "Content-Security-Policy": _policy(_own_parts(call, email), remote),
        "X-Content-Type-Options": "nosniff",
        "X-DNS-Prefetch-Control": "off",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "private, no-store",
    }

    async def make(reading: Reading) -> Reply:
        return Reply([(await reading.parsed(email, _preview(call, email, dark))).document], headers)

    return ReadResponse(call.queries.reader.reading(call.org, [email]), make)


@router.get("/{email_id}/remote")
async def get_remote(call: Caller, email_id: str) -> Remote:
    """Whether to offer Load, and whether Dark does anything. The page cannot look into the frame."""
    email = await call.queries.emails.get(call.org, email_id)
    async with call.queries.reader.reading(call.org, [email]) as reading:
        preview = await reading.parsed(email, _preview(call, email))
    return Remote(has_remote_content=preview.has_remote_content, has_dark_styles=preview.has_dark_styles)


def _preview(call: Call, email: Email, is_dark: bool = False) -> Parse[Preview]:
    return preview_parse(partial(_part_url, call.links, email), is_dark)


def _part_url(links: Links, email: Email, index: int) -> str:
    return f"{links.attachment('', email, index)}&embedded=true"


def _own_parts(call: Call, email: Email) -> str:
    """The policy's source for this email's attachments, and for nothing else on the gateway."""
    hosts = {call.request.headers.get("host", ""), urlsplit(call.base_url).netloc}
    if not all(map(_POLICY_HOST.fullmatch, hosts)):
        return "'self'"
    return " ".join(f"{host}/downloads/{email.org}/{email.id}/" for host in sorted(hosts))


def _policy(own_parts: str, allows_remote: bool) -> str:
    sources = "http: https:" if allows_remote else own_parts
    return "; ".join(
        [
            "sandbox allow-popups allow-popups-to-escape-sandbox",
            "default-src 'none'",
            *(f"{kind}-src data: {sources}" for kind in ("img", "font", "media")),
            f"style-src 'unsafe-inline' {sources}",
            "base-uri 'none'",
            "form-action 'none'",
            "frame-ancestors 'self'",
        ]
    )
