"""Asks for one link with HEAD, and never with GET. Each redirect is checked as the link itself was."""

import asyncio
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Self
from urllib.parse import quote, unquote, urljoin, urlsplit

import aiohttp
from aiohttp.helpers import is_ip_address
from yarl import URL

from mailrig_core.checks.outcomes import CheckedLink, Outcome, judge
from mailrig_mail.checking.survey import LONGEST_URL
from mailrig_mail.links.faults import fault_of
from mailrig_runtime.outside.network import (
    AddressGuard,
    NoAddress,
    PrivateAddress,
    is_public,
    literal_address,
)
from mailrig_runtime.outside.web import guarded_session
from mailrig_runtime.settings import Settings

_REDIRECTS = (301, 302, 303, 307, 308)
_PRIVATE = "It leads to a private address. Set MAILRIG_LINK_CHECK_ALLOW_PRIVATE=true to check such links."
_UNESCAPED = "%/?:@!$&'()*+,;=[]|"
_HEADERS = {"User-Agent": "mailrig-link-check"}


class _Settled(Exception):
    def __init__(self, outcome: Outcome, reason: str) -> None:
        self.outcome, self.reason = outcome, reason


class Prober:
    def __init__(
        self, guard: AddressGuard, settings: Settings, follow: bool, excluded: Sequence[str]
    ) -> None:
        self._guard = guard
        self._settings = settings
        self._follow = follow
        self._excluded = excluded

    async def __aenter__(self) -> Self:
        self._session = guarded_session(self._guard.resolve, self._settings.link_check_timeout, _HEADERS)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    def without_asking(self, link: CheckedLink) -> CheckedLink | None:
        """The result, if the URL alone decides it."""
        try:
            self._admit(link.url)
        except _Settled as settled:
            return replace(link, outcome=settled.outcome, reason=settled.reason)
        return None

    async def probe(self, link: CheckedLink) -> CheckedLink:
        redirects: list[str] = []
        code = reason = None
        try:
            async with asyncio.timeout(self._settings.link_check_timeout):
                code = await self._last_status(link.url, redirects)
            outcome, reason = judge(code)
        except _Settled as settled:
            outcome, reason = settled.outcome, settled.reason
        except PrivateAddress:
            outcome, reason = "unchecked", _PRIVATE
        except TimeoutError:
            seconds = self._settings.link_check_timeout
            outcome, reason = "unknown", f"No answer within {seconds:g} seconds (MAILRIG_LINK_CHECK_TIMEOUT)."
        except (aiohttp.ClientError, OSError, ValueError) as error:
            outcome, reason = _of_failure(error)
        return replace(link, outcome=outcome, status_code=code, reason=reason, redirects=tuple(redirects))

    async def _last_status(self, written: str, redirects: list[str]) -> int:
        url, most = self._admit(written), self._settings.link_check_max_redirects
        while True:
            async with self._session.head(url, allow_redirects=False) as reply:
                status, location = reply.status, reply.headers.get("Location")
            if not self._follow or status not in _REDIRECTS:
                return status
            if not location:
                raise _Settled("broken", f"It answers {status}, and names no place to go to.")
            # Bytes that are not UTF-8 arrive as surrogates, which no reply could hold.
            location = location.encode(errors="surrogateescape").decode(errors="replace")
            # A password in the URL stays only where the host does, since the two are replaced together.
            following = urljoin(str(url), location)
            redirects.append(following[:LONGEST_URL])
            url = self._admit(following)
            if len(redirects) > most:
                setting = "MAILRIG_LINK_CHECK_MAX_REDIRECTS"
                raise _Settled("unknown", f"It redirects more than {most} times ({setting}).")

    def _admit(self, written: str) -> URL:
        lower = written.lower()
        if self._excluded and any(
            text in each for each in {lower, unquote(lower)} for text in self._excluded
        ):
            raise _Settled("skipped", "It was left out, as asked.")
        if len(written) > LONGEST_URL:
            raise _Settled("unchecked", f"It is longer than {LONGEST_URL} characters.")
        if not lower.startswith(("http:", "https:")):
            if fault := fault_of(written):
                raise _Settled("broken", f"It {fault}.")
            raise _Settled("skipped", "It is not a web link.")
        try:
            url = _as_a_browser_sends(written)
            host = url.raw_host if url.port else None
        except ValueError:
            host = None
        if not host:
            raise _Settled("broken", "It has no valid host and port.")
        # What the client takes for an address never reaches the resolver.
        is_address = literal_address(host) or is_ip_address(host.rstrip("."))
        if is_address and not (self._guard.allows_private or is_public(host)):
            raise _Settled("unchecked", _PRIVATE)
        return url


def _as_a_browser_sends(written: str) -> URL:
    """yarl would undo escapes such as `%2F`, and so break the signature of a signed link."""
    tidy, parts = URL(written), urlsplit(written)
    return URL.build(
        scheme=tidy.scheme,
        authority=tidy.raw_authority,
        path=tidy.raw_path if "/." in parts.path else quote(parts.path, _UNESCAPED),
        query_string=quote(parts.query, _UNESCAPED),
        encoded=True,
    )


def _of_failure(error: Exception) -> tuple[Outcome, str]:
    """In our own words: the library's would hold what the server sent."""
    match error:
        case aiohttp.ClientConnectorCertificateError():
            why = getattr(error.certificate_error, "verify_message", "") or "it could not be verified"
            return "broken", f"Its certificate is refused: {why.rstrip('.')}."
        case aiohttp.ClientSSLError():
            return "broken", "No TLS connection could be made."
        case aiohttp.ClientConnectorDNSError() if isinstance(error.os_error, NoAddress):
            return "broken", "Its host name does not exist."
        case aiohttp.ClientConnectorDNSError():
            return "unknown", "Its host name could not be looked up."
        case aiohttp.ClientConnectorError() if isinstance(error.os_error, ConnectionRefusedError):
            return "broken", "The server refuses the connection."
        case aiohttp.ClientConnectorError():
            why = os.strerror(error.errno) if error.errno else "no address answered"
            return "unknown", f"The server could not be reached from here: {why}."
        case ValueError():
            return "broken", "It is, or redirects to, a URL that is not valid."
    return "unknown", "The server gave no valid answer to HEAD."
