"""Posts one webhook: with a timeout, a capped reply, no redirects, and only to an allowed address."""

from dataclasses import dataclass

import aiohttp

from mailrig_core.callbacks.targets import Targets, UnsafeTarget
from mailrig_runtime.outside.web import guarded_session

_KEPT_BYTES = 1024


@dataclass(frozen=True, slots=True)
class Answer:
    error: str | None
    status_code: int | None = None
    response: str | None = None


class Poster:
    def __init__(self, targets: Targets, timeout: float) -> None:
        self._targets = targets
        self._timeout = timeout
        headers = {"Content-Type": "application/json", "User-Agent": "mailrig-webhooks"}
        self._session = guarded_session(targets.resolve, timeout, headers)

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
