"""What an endpoint is given: the core, and the org that the request acts for."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from mailrig_contracts import ids
from mailrig_contracts.events.emails import Channel, Origin
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.commands import Commands
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Email
from mailrig_core.emails.scopes import mailbox_named
from mailrig_core.errors import Invalid, Unauthorized
from mailrig_core.paging import Page
from mailrig_core.queries import Queries
from mailrig_core.sending.admission import Submitter
from mailrig_gateway.http.connections import while_connected
from mailrig_gateway.http.sessions import Sessions
from mailrig_gateway.http.sites import check_host, check_site
from mailrig_gateway.links import Links
from mailrig_runtime.settings import Settings

_LONGEST_IDEMPOTENCY_KEY = 255


@dataclass(frozen=True, slots=True)
class Gateway:
    settings: Settings
    commands: Commands
    queries: Queries
    links: Links
    sessions: Sessions


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


def base_url(request: Request) -> str:
    return (gateway_of(request).settings.public_url or str(request.base_url)).rstrip("/")


def checkout_url(request: Request) -> str:
    return gateway_of(request).settings.checkout_url or f"{base_url(request)}/usage"


async def open_org(request: Request) -> str:
    """The org that a request with no key acts for, on an open instance."""
    gateway = gateway_of(request)
    check_host(request, gateway.settings)
    check_site(request, gateway.settings)
    if not (org := await gateway.commands.catch_alls.first_org()):
        raise Unauthorized("This instance is open, but has no org yet: make one with `mailrig org create`")
    await gateway.queries.tail.note_head()
    return org


class Call:
    """A request that acts for an org: by a key, or because the instance is open."""

    def __init__(self, request: Request, org: str, digest: str | None) -> None:
        gateway = gateway_of(request)
        self.request = request
        self.org = org
        self.settings = gateway.settings
        self.commands = gateway.commands
        self.queries = gateway.queries
        self.links = gateway.links
        self._digest = digest

    @classmethod
    async def with_key(cls, request: Request, api_key: str) -> "Call":
        return await cls.with_digest(request, ids.key_digest(api_key))

    @classmethod
    async def with_digest(cls, request: Request, digest: str) -> "Call":
        queries = gateway_of(request).queries
        key = await queries.keys.authenticate(digest)
        (await queries.org(key.org)).check_standing()
        return cls(request, key.org, digest)

    @classmethod
    async def without_key(cls, request: Request) -> "Call":
        """Only for an open instance."""
        org = await open_org(request)
        (await gateway_of(request).queries.org(org)).check_standing()
        return cls(request, org, None)

    @property
    def has_key(self) -> bool:
        return self._digest is not None

    async def mailbox_id(self, given: str) -> str:
        return await mailbox_named(self.commands, self.queries.tail, self.org, given)

    async def wait(self, wanted: EmailFilter, minimum: int, seconds: float) -> Page[Email]:
        if seconds > (limit := self.settings.max_wait_seconds):
            raise Invalid("wait", str(LimitExceeded("the wait in seconds", limit, "max_wait_seconds")))
        # MCP's transport reads its own requests, and cancels a tool whose client has left.
        async with while_connected(self.request.receive) if self.request.method == "GET" else nullcontext():
            page = await self.queries.emails.wait(self.org, wanted, minimum, seconds)
        await self.confirm_key()
        return page

    async def confirm_key(self) -> None:
        """After a wait, in which the key may have been revoked."""
        if self._digest:
            await self.queries.keys.find_working(self._digest)

    @property
    def base_url(self) -> str:
        return base_url(self.request)

    def submitter(self, channel: Channel) -> Submitter:
        key = self.request.headers.get("idempotency-key")
        if key is not None and not 0 < len(key) <= _LONGEST_IDEMPOTENCY_KEY:
            raise Invalid("Idempotency-Key", f"must have 1 to {_LONGEST_IDEMPOTENCY_KEY} characters")
        return Submitter(self.org, origin_of(self.request, channel), key, may_leave=self.has_key)


def origin_of(request: Request, channel: Channel) -> Origin:
    ip = request.client.host if request.client else None
    return Origin(channel=channel, ip=ip, tls=request.scope["scheme"] == "https")


def key_in_headers(request: Request) -> str:
    scheme, _, credentials = request.headers.get("authorization", "").strip().partition(" ")
    bearer = credentials.strip() if scheme.lower() == "bearer" else ""
    return request.headers.get("x-api-key", "").strip() or bearer


async def authenticate(request: Request) -> Call:
    if call := await _by_key_or_session(request):
        return call
    but = ". This instance is open, but not for this" if gateway_of(request).settings.open else ""
    raise Unauthorized(f"Missing API key: send it as X-API-Key, or as Authorization: Bearer{but}")


async def admit(request: Request) -> Call:
    if gateway_of(request).settings.open:
        return await _by_key_or_session(request) or await Call.without_key(request)
    return await authenticate(request)


async def _by_key_or_session(request: Request) -> Call | None:
    if api_key := key_in_headers(request):
        return await Call.with_key(request, api_key)
    if digest := gateway_of(request).sessions.key_digest(request):
        return await Call.with_digest(request, digest)
    return None


KeyHolder = Annotated[Call, Depends(authenticate)]
Caller = Annotated[Call, Depends(admit)]
"""For the routes about mail, which need no key on an open instance."""


async def _named(call: Caller, mailbox: str) -> str:
    return await call.mailbox_id(mailbox)


Named = Annotated[str, Depends(_named)]
"""The id of the mailbox that a route's path names."""
