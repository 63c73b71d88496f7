"""What an endpoint is given: the core, and the key that called it."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from mailrig_contracts.events.emails import Channel, Origin
from mailrig_core.commands import Commands
from mailrig_core.errors import Unauthorized
from mailrig_core.keys.records import Key
from mailrig_core.queries import Queries
from mailrig_core.sending.commands import Submitter
from mailrig_gateway.links import Links
from mailrig_runtime.settings import Settings


@dataclass(frozen=True, slots=True)
class Gateway:
    settings: Settings
    commands: Commands
    queries: Queries
    links: Links


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


class Call:
    """An authenticated request."""

    def __init__(self, request: Request, api_key: str, key: Key) -> None:
        gateway = gateway_of(request)
        self.request = request
        self.org = key.org
        self.settings = gateway.settings
        self.commands = gateway.commands
        self.queries = gateway.queries
        self.links = gateway.links
        self._api_key = api_key

    @classmethod
    async def with_key(cls, request: Request, api_key: str) -> "Call":
        return cls(request, api_key, await gateway_of(request).queries.keys.authenticate(api_key))

    async def confirm_key(self) -> None:
        """After a wait, in which the key may have been revoked."""
        await self.queries.keys.find_working(self._api_key)

    @property
    def base_url(self) -> str:
        return (self.settings.public_url or str(self.request.base_url)).rstrip("/")

    def submitter(self, channel: Channel) -> Submitter:
        ip = self.request.client.host if self.request.client else None
        return Submitter(
            self.org, Origin(channel=channel, ip=ip, tls=self.request.scope["scheme"] == "https")
        )


async def authenticate(request: Request) -> Call:
    api_key = request.headers.get("x-api-key", "").strip()
    if not api_key:
        scheme, _, credentials = request.headers.get("authorization", "").strip().partition(" ")
        api_key = credentials.strip() if scheme.lower() == "bearer" else ""
    if not api_key:
        raise Unauthorized("Missing API key: send it as X-API-Key, or as Authorization: Bearer")
    return await Call.with_key(request, api_key)


Caller = Annotated[Call, Depends(authenticate)]
