"""The static app: one document for every page, and its scripts and styles."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from mailrig_core.errors import NotFound

router = APIRouter()
_STATIC = Path(__file__).parent / "static"
_PAGES = ("/", "/mailboxes", "/mailboxes/{id}", "/messages/{id}", "/keys", "/callbacks", "/usage")
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect", "frame")),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    # With `no-referrer`, a browser may send `Origin: null`, which the origin check refuses.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True, slots=True)
class _File:
    data: bytes
    media_type: str
    etag: str


@cache
def _files() -> dict[str, _File]:
    """Read once and looked up by name, so that no request's path reaches the file system."""
    files = {}
    for path in _STATIC.rglob("*"):
        if media_type := _MEDIA_TYPES.get(path.suffix):
            data = path.read_bytes()
            etag = f'"{hashlib.sha256(data).hexdigest()[:20]}"'
            files[path.relative_to(_STATIC).as_posix()] = _File(data, media_type, etag)
    return files


def _serve(request: Request, name: str) -> Response:
    if not (file := _files().get(name)):
        raise NotFound("File")
    headers = _HEADERS | {"ETag": file.etag}
    # A list, in which a proxy that compresses may have made the tag weak (RFC 9110 section 13.1.2).
    if file.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(file.data, headers=headers, media_type=file.media_type)


async def _page(request: Request) -> Response:
    return _serve(request, "index.html")


async def _static_file(request: Request) -> Response:
    return _serve(request, request.path_params["name"])


for page in _PAGES:
    router.add_api_route(page, _page, methods=["GET", "HEAD"])
router.add_api_route("/ui/static/{name:path}", _static_file, methods=["GET", "HEAD"])
