"""Serves what signed links point to: always as a download, never as a page."""

import mimetypes
import re
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_core.emails.reading import Reading
from mailrig_core.emails.records import Email
from mailrig_gateway.http.context import gateway_of
from mailrig_gateway.http.replies import ReadResponse, Reply
from mailrig_gateway.links import RAW

router = APIRouter(include_in_schema=False)
# What a browser could run, were it ever to ignore the disposition.
_ACTIVE_TYPE = regex(r"html|[/+]xml$|script|xsl|^multipart/")
_NOT_PLAIN = regex(r"[^A-Za-z0-9 ._()+,=@-]")
_EMBEDDED_TYPE = regex(r"text/css\Z|(?:image|font|audio|video)/")
_SVG = regex(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*+(?=<).*?<(?:\w++:)?svg[\s>]", re.DOTALL)
_SVG_WITHIN_BYTES = 16 * KIB
_UNKNOWN_TYPE = "application/octet-stream"


@router.api_route("/downloads/{org}/{email_id}/{part}", methods=["GET", "HEAD"])
async def download(
    request: Request,
    org: str,
    email_id: str,
    part: str,
    expires: str = "",
    signature: str = "",
    embedded: bool = False,
) -> Response:
    """`embedded` is how the inbox's frame asks for a part that the HTML shows."""
    gateway = gateway_of(request)
    gateway.links.check(org, email_id, part, expires, signature)
    await gateway.queries.tail.note_head()
    email = await gateway.queries.emails.get(org, email_id)

    async def make(reading: Reading) -> Reply:
        if part == RAW:
            return await raw_download(reading, email)
        file = await reading.attachment(email, int(part))
        unnamed = f"attachment-{int(part) + 1}{mimetypes.guess_extension(file.content_type) or ''}"
        headers = _download_headers(file.filename or unnamed, file.content_type)
        if embedded:
            headers |= _embedding_headers(file.data, file.content_type)
        return Reply([file.data], headers)

    return ReadResponse(gateway.queries.reader.reading(org, [email]), make)


async def raw_download(reading: Reading, email: Email) -> Reply:
    return Reply([await reading.raw(email)], _download_headers(f"{email.id}.eml", "message/rfc822"))


def _embedding_headers(data: bytes, content_type: str) -> dict[str, str]:
    """Senders mislabel images. A browser knows each kind by its first bytes, but an SVG only by its type."""
    if _SVG.match(data[:_SVG_WITHIN_BYTES].replace(b"\0", b"")):
        content_type = "image/svg+xml"
    elif not _EMBEDDED_TYPE.match(content_type) or _ACTIVE_TYPE.search(content_type):
        content_type = _UNKNOWN_TYPE
    return {
        "Content-Type": content_type,
        # Some browsers hold an SVG image's own styles and pictures to it.
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
        # A sandboxed frame has no origin, and fonts load only with this.
        "Access-Control-Allow-Origin": "*",
    }


def _download_headers(name: str, content_type: str) -> dict[str, str]:
    # RFC 6266 section 4.3: a plain name for old clients, and the real one where that differs.
    name = re.sub(r"[/\\]", "_", name)
    disposition = f'attachment; filename="{_NOT_PLAIN.sub("_", name)}"'
    if _NOT_PLAIN.search(name):
        disposition += f"; filename*=UTF-8''{quote(name, safe='')}"
    return {
        "Content-Disposition": disposition,
        "Content-Type": _UNKNOWN_TYPE if _ACTIVE_TYPE.search(content_type) else content_type,
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "private, no-store",
    }
