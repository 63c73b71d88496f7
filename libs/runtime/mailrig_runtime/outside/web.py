"""An HTTP client for URLs that users give. aiohttp is slow to import, so import this only to use it."""

import socket
from collections.abc import Awaitable, Callable, Mapping

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult

Resolve = Callable[[str], Awaitable[list[str]]]


class _GuardedResolver(AbstractResolver):
    """The connection is made to the very addresses that were checked, so a name cannot change in between."""

    def __init__(self, resolve: Resolve) -> None:
        self._resolve = resolve

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        return [
            ResolveResult(
                hostname=host,
                host=address,
                port=port,
                family=socket.AF_INET6 if ":" in address else socket.AF_INET,
                proto=0,
                flags=socket.AI_NUMERICHOST,
            )
            for address in await self._resolve(host)
        ]

    async def close(self) -> None:
        """It holds nothing."""


def guarded_session(resolve: Resolve, timeout: float, headers: Mapping[str, str]) -> aiohttp.ClientSession:
    """It keeps no cookies, and takes no proxy or password from the environment.

    An address in a URL never reaches `resolve`. So the caller checks each URL, and follows redirects itself.
    """
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(resolver=_GuardedResolver(resolve), use_dns_cache=False, limit=0),
        timeout=aiohttp.ClientTimeout(total=timeout, ceil_threshold=float("inf")),
        cookie_jar=aiohttp.DummyCookieJar(),
        trust_env=False,
        auto_decompress=False,
        skip_auto_headers=["Accept-Encoding"],
        headers=headers,
    )
