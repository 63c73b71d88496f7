"""The target of an unsubscribe link. Only a POST counts, because scanners open every link in a mail."""

from html import escape

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from mailrig_core.errors import NotFound
from mailrig_gateway.http.context import gateway_of

router = APIRouter(include_in_schema=False)

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Unsubscribe</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<body style="font: 1.1rem system-ui; max-width: 32rem; margin: 20vh auto; padding: 1rem">{}</body></html>"""
_BUTTON = '<form method="post"><button name="List-Unsubscribe" value="One-Click">Unsubscribe</button></form>'
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@router.api_route("/unsubscribe/{token}", methods=["GET", "HEAD", "POST"])
async def unsubscribe(request: Request, token: str) -> HTMLResponse:
    unsubscribes = gateway_of(request).commands.unsubscribes
    try:
        link = unsubscribes.read(token)
    except NotFound:
        return HTMLResponse(
            _PAGE.format("<p>This link is not valid. It may have been cut short.</p>"), 404, _HEADERS
        )
    if request.method == "POST":
        await unsubscribes.unsubscribe(link)
        content = f"<p>{escape(link.address)} gets no more mail from this sender.</p>"
    else:
        content = f"<p>Stop mail from this sender to {escape(link.address)}?</p>{_BUTTON}"
    return HTMLResponse(_PAGE.format(content), headers=_HEADERS)
