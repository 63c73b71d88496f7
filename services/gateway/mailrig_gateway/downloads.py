"""Serves what signed links point to: always as a download, never as a page."""

import mimetypes
import re
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from mailrig_contracts.patterns import regex
from mailrig_gateway.http.context import gateway_of
from mailrig_gateway.links import RAW

router = APIRouter(include_in_schema=False)
# What a browser could run, were it ever to ignore the disposition.
_ACTIVE_TYPE = regex(r"html|[/+]xml$|script|xsl|^multipart/")
_NOT_PLAIN = regex(r"[^A-Za-z0-9 ._()+,=@-]")


@router.api_route("/downloads/{org}/{email_id}/{part}", methods=["GET", "HEAD"])
async def download(
    request: Request, org: str, email_id: str, part: str, expires: str = "", signature: str = ""
) -> Response:
    gateway = gateway_of(request)
    gateway.links.check(org, email_id, part, expires, signature)
    await gateway.queries.view.note_head()
    email = await gateway.queries.emails.get(org, email_id)
    if part == RAW:
        return _as_download(await gateway.queries.reader.raw(email), f"{email.id}.eml", "message/rfc822")
    attachment, data = await gateway.queries.reader.attachment(email, int(part))
    unnamed = f"attachment-{int(part) + 1}{mimetypes.guess_extension(attachment.content_type) or ''}"
    return _as_download(data, attachment.filename or unnamed, attachment.content_type)


def _as_download(data: bytes, name: str, content_type: str) -> Response:
    # RFC 6266 section 4.3: a plain name for old clients, and the real one where that differs.
    name = re.sub(r"[/\\]", "_", name)
    disposition = f'attachment; filename="{_NOT_PLAIN.sub("_", name)}"'
    if _NOT_PLAIN.search(name):
        disposition += f"; filename*=UTF-8''{quote(name, safe='')}"
    headers = {
        "Content-Disposition": disposition,
        "Content-Type": "application/octet-stream" if _ACTIVE_TYPE.search(content_type) else content_type,
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "private, no-store",
    }
    return Response(data, headers=headers)
