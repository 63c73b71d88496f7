"""Posts one webhook: with a timeout, a capped reply, no redirects, and only to an allowed address."""

import socket
from dataclasses import dataclass

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult

from mailrig_core.callbacks.targets import Targets, UnsafeTarget

_KEPT_BYTES = 1024


@dataclass(frozen=True, slots=True)
class Answer:
    error: str | None
    status_code: int | None = None
    response: str | None = None


class _GuardedResolver(AbstractResolver):
    """The connection is made to the very addresses that were checked, so a name cannot change in between."""

    def __init__(self, targets: Targets) -> None:
        self._targets = targets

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
            for address in await self._targets.resolve(host)
        ]

    async def close(self) -> None:
        """It holds nothing."""


class Poster:
    def __init__(self, targets: Targets, timeout: float) -> None:
        self._targets = targets
        self._timeout = timeout
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(resolver=_GuardedResolver(targets), use_dns_cache=False, limit=0),
            timeout=aiohttp.ClientTimeout(total=timeout, ceil_threshold=float("inf")),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            skip_auto_headers=["Accept-Encoding"],
            headers={"Content-Type": "application/json", "User-Agent": "mailrig-webhooks"},
        )

    async def close(self) -> None:
        await self._session.close()

    async def post(self, url: str, body: str, headers: dict[str, str]) -> Answer:
        try:
            # An address in the URL never reaches the resolver, and the setting may have changed since.
            target = self._targets.parse(url)
            async with self._session.post(
                target, data=body.encode(), headers=headers, allow_redirects=False
            ) as reply:
                error = None if 200 <= reply.status < 300 else f"The reply was HTTP {reply.status}"
                return Answer(error, reply.status, await _start_of(reply))
        except TimeoutError:
            return Answer(f"No reply within {self._timeout:g} seconds (MAILRIG_WEBHOOK_TIMEOUT)")
        except (UnsafeTarget, aiohttp.ClientError, OSError, ValueError) as error:
            return Answer(ascii(str(error) or type(error).__name__)[1:-1][:_KEPT_BYTES])


async def _start_of(reply: aiohttp.ClientResponse) -> str:
    """The status has decided already, so a body that breaks off or never comes changes nothing."""
    try:
        return (await reply.content.read(_KEPT_BYTES)).decode(errors="replace")
    except (aiohttp.ClientError, TimeoutError):
        return ""
