"""What the inbox needs beyond the native API: a search of every mailbox, headers in order, and the frame."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from mailrig_contracts.patterns import regex
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Email
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.schemas import Body, PageSize, omitted_if_none
from mailrig_gateway.native.messages import EmailSummary
from mailrig_gateway.ui.framing import framed

router = APIRouter(prefix="/ui/messages")
# The hosts that a policy can name (CSP 3 section 2.3.1), which leaves out IPv6 addresses.
_POLICY_HOST = regex(r"[a-z0-9.-]+(?::[0-9]+)?", re.IGNORECASE | re.ASCII)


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
    wanted = EmailFilter(mailbox=mailbox or None, search=search, cursor=cursor or None, limit=limit)
    page = await call.queries.emails.find(call.org, wanted)
    return Found(messages=[_summary(email) for email in page.records], next_cursor=page.next_cursor)


@router.get("/{email_id}/headers")
async def get_headers(call: Caller, email_id: str) -> Headers:
    """In their order and spelling, with repeated ones apart."""
    content = await call.queries.reader.content(await call.queries.emails.get(call.org, email_id))
    return Headers(headers=[(header.name, header.value) for header in content.headers])


@router.get("/{email_id}/frame")
async def get_frame(call: Caller, email_id: str, remote: bool = False) -> Response:
    """The HTML body as a document that is sandboxed even when it is opened on its own."""
    email = await call.queries.emails.get(call.org, email_id)
    content = await call.queries.reader.content(email)
    urls = {
        attachment.content_id: call.links.attachment("", email, index)
        for index, attachment in enumerate(content.attachments)
        if attachment.content_id
    }
    html = content.html or ""
    headers = {
        "Content-Security-Policy": _policy(_own_parts(call, email), remote),
        "X-Content-Type-Options": "nosniff",
        "X-DNS-Prefetch-Control": "off",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "private, no-store",
    }
    return HTMLResponse(await call.commands.runtime.offload.run(len(html), framed, html, urls), 200, headers)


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
            *(f"{kind}-src {sources}" for kind in ("img", "font", "media")),
            f"style-src 'unsafe-inline' {sources}",
            "base-uri 'none'",
            "form-action 'none'",
            "frame-ancestors 'self'",
        ]
    )


def _summary(email: Email) -> EmailSummary:
    return EmailSummary(
        email_id=email.id,
        status=email.status,
        mailbox=email.mailbox,
        from_=email.from_address,
        to=email.to,
        subject=email.heading.subject,
        time=email.time,
        subaddress=email.subaddress,
    )
