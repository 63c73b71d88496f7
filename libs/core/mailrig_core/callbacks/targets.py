"""Where a webhook may go. The same rule holds when a URL is registered and each time it is dialled."""

import asyncio
import re
from contextlib import suppress

from yarl import URL

from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid
from mailrig_runtime.outside.network import AddressGuard, PrivateAddress, is_public, literal_address
from mailrig_runtime.runtime import Runtime

_OR_ALLOW = "unless MAILRIG_WEBHOOK_ALLOW_PRIVATE is set"
_LOCAL_NAME = regex(r"[^.]*|.*\.(?:localhost|local|internal|lan|home\.arpa|svc)")
_LONGEST_URL = 2000
_LOOKUP_SECONDS = 2


class UnsafeTarget(Invalid):
    def __init__(self, problem: str) -> None:
        super().__init__("url", problem)


class Targets:
    def __init__(self, runtime: Runtime) -> None:
        self._settings = runtime.settings
        resolver = runtime.dns if runtime.settings.dns_server else None
        self._guard = AddressGuard(resolver, runtime.settings.webhook_allow_private)

    def parse(self, text: str) -> URL:
        """Checks what can be told without DNS, on the URL as the HTTP client reads it."""
        try:
            url = URL(text)
            host = (url.raw_host or "").removesuffix(".")
            is_url = bool(url.port and re.fullmatch(r"[\w.:%-]{1,253}", host, re.ASCII))
        except ValueError:
            is_url = False
        if not is_url or url.scheme not in ("http", "https") or re.search(r"[\x00-\x20\x7f\\]", text):
            raise UnsafeTarget("must be a URL such as https://app.example.com/webhooks")
        if len(text) > _LONGEST_URL:
            raise UnsafeTarget(f"must have at most {_LONGEST_URL} characters")
        if url.user is not None or url.password is not None:
            raise UnsafeTarget("must not hold a user or password; verify the signature instead")
        if not self._settings.webhook_allow_private:
            if url.scheme != "https":
                raise UnsafeTarget(f"must be https, {_OR_ALLOW}")
            if not is_public(host) if literal_address(host) else _LOCAL_NAME.fullmatch(host):
                raise UnsafeTarget(f"must not be a private or reserved host, {_OR_ALLOW}")
        return url

    async def check(self, text: str) -> None:
        """A name that does not resolve yet is let through: each connection is checked again."""
        host = self.parse(text).raw_host or ""
        if not self._settings.webhook_allow_private:
            with suppress(OSError):
                async with asyncio.timeout(_LOOKUP_SECONDS):
                    await self.resolve(host)

    async def resolve(self, host: str) -> list[str]:
        """The addresses to dial. Raises `OSError` if there are none."""
        try:
            return await self._guard.resolve(host)
        except PrivateAddress:
            raise UnsafeTarget(f"must not resolve to a private or reserved address, {_OR_ALLOW}") from None
