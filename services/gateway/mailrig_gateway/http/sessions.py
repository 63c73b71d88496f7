"""The browser's session: an HttpOnly, same-site cookie that stands for a key."""

from urllib.parse import urlsplit

from fastapi import Request, Response

from mailrig_contracts import clock
from mailrig_core.errors import Forbidden
from mailrig_core.keys.passes import LIFETIMES, Passes
from mailrig_runtime.settings import Settings


class Sessions:
    def __init__(self, settings: Settings) -> None:
        secret_key = settings.require("secret_key")
        self._passes = Passes(secret_key, "session", settings.old_secret_keys)
        self._public = urlsplit(settings.public_url or "")

    def key_digest(self, request: Request) -> str | None:
        """That of the session's key, which may since have been revoked."""
        found = self._passes.read(request.cookies.get(self._cookie(request), ""))
        if found and request.method not in ("GET", "HEAD"):
            self.check_origin(request)
        return found.key_digest if found else None

    def check_origin(self, request: Request) -> None:
        """SameSite does not tell ports apart, and the app under test often runs on the next one."""
        origin = request.headers.get("origin", "").partition("://")[2]
        if not origin or origin not in (request.headers.get("host"), self._public.netloc):
            raise Forbidden("Origin: a signed-in browser may change things only from mailrig's own pages")

    def begin(self, request: Request, response: Response, key_digest: str) -> None:
        response.set_cookie(
            self._cookie(request),
            self._passes.issue(key_digest),
            max_age=LIFETIMES["session"] // clock.SECOND,
            secure="https" in (request.scope["scheme"], self._public.scheme),
            httponly=True,
            samesite="strict",
        )

    def end(self, request: Request, response: Response) -> None:
        response.delete_cookie(self._cookie(request), httponly=True, samesite="strict")

    def _cookie(self, request: Request) -> str:
        """Cookies ignore ports too, so each instance on a host names its own."""
        port = request.headers.get("host", "").rpartition(":")[2]
        return f"mailrig_session_{port}" if port.isascii() and port.isdigit() else "mailrig_session"
