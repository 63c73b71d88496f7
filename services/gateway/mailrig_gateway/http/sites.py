"""Keeps pages of other sites out of what needs no key, or what a browser sends credentials to by itself."""

from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from mailrig_core.errors import Forbidden, quoted
from mailrig_runtime.settings import Settings


def check_host(request: HTTPConnection, settings: Settings) -> None:
    """A page can point its own name at this machine, and is then of the same origin. Its `Host` tells."""
    host = _hostname(given := request.headers.get("host", ""))
    named = (*settings.open_hosts, urlsplit(settings.public_url or "").netloc)
    if not host or not (_is_loopback(host) or host in map(_hostname, named)):
        raise Forbidden(
            f"Host: {quoted(host or given)} is not a name of this open instance:"
            " add it to MAILRIG_OPEN_HOSTS, or send an API key"
        )


def check_site(request: HTTPConnection, settings: Settings) -> None:
    """Another port is another site too, since the app under test often runs there."""
    headers = request.headers
    own = {headers.get("host", "").lower(), urlsplit(settings.public_url or "").netloc.lower()} - {""}
    # A browser sends no Origin for an image or a link, and Sec-Fetch-Site only to localhost and over TLS.
    page = headers.get("origin", headers.get("referer"))
    is_foreign = page is not None and page.partition("://")[2].partition("/")[0].lower() not in own
    if is_foreign or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        raise Forbidden("Origin: a page of another site may not use mailrig")


def _hostname(authority: str) -> str:
    with suppress(ValueError):
        if not set(authority) & set("@/\\?#"):
            return (urlsplit(f"//{authority}").hostname or "").removesuffix(".")
    return ""


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        # RFC 6761 section 6.3.
        return host.rpartition(".")[2] == "localhost"
