"""The life of one IMAP or POP3 connection, and all that can end it."""

import asyncio
import ssl
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import ClassVar

from mailrig_contracts.events.orgs import KeyRevoked
from mailrig_contracts.limits import KIB
from mailrig_core.errors import Refusal
from mailrig_gateway.http.context import Gateway
from mailrig_gateway.retrieval.logins import Login, log_in
from mailrig_gateway.retrieval.wire import Goodbye, Wire, printable
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.logging import report_unhandled
from mailrig_runtime.process.metrics import counter
from mailrig_runtime.process.tasks import stop

LOGINS = counter("mailrig_retrieval_logins", "Logins over IMAP and POP3", "protocol", "imap", "pop3")
REFUSED = counter("mailrig_retrieval_refusals", "IMAP and POP3 commands refused", "protocol", "imap", "pop3")
# OAuth tokens need about this much (RFC 4954 §4).
LONGEST_LOGIN = 16 * KIB
SHUTTING_DOWN = "This replica is shutting down; connect again"
_LOGIN_SECONDS = 60


class Connection(ABC):
    protocol: ClassVar[str]
    """As in the names of its settings."""
    farewell: ClassVar[bytes]
    """What stands before the reason when the server hangs up."""

    def __init__(self, gateway: Gateway, wire: Wire, tls: ssl.SSLContext | None) -> None:
        self.gateway, self.wire = gateway, wire
        self.login: Login | None = None
        self.is_busy = False
        """A command is under way, which a shutdown lets finish."""
        self._tls = tls
        self._deadline: asyncio.Timeout | None = None
        self._reason = f"No login within {_LOGIN_SECONDS} seconds"
        self._guard: asyncio.Task[None] | None = None

    @abstractmethod
    async def converse(self) -> None:
        """Returns when the client has said goodbye."""

    async def serve(self) -> None:
        reason: object = None
        try:
            async with asyncio.timeout(_LOGIN_SECONDS) as self._deadline:
                await self.converse()
        except Goodbye as goodbye:
            REFUSED.labels(self.protocol).inc()
            reason = goodbye
        except TimeoutError:
            idle = f"Idle for too long (MAILRIG_{self.protocol.upper()}_IDLE_SECONDS)"
            reason = self._reason if self._deadline and self._deadline.expired() else idle
        except OSError:
            pass
        except Exception as error:
            report_unhandled(self.protocol, error)
            reason = "Internal error"
        finally:
            self._deadline = None
            self.hang_up(reason)
            if self._guard:
                await stop(self._guard)

    def hang_up(self, reason: object) -> None:
        self.wire.close(b"%b %b" % (self.farewell, printable(reason)) if reason else None)

    def end(self, reason: str) -> None:
        """Interrupts whatever it is doing."""
        if self._deadline and not self._deadline.expired():
            self._reason = reason
            self._deadline.reschedule(0)

    @property
    def offers_tls(self) -> bool:
        return bool(self._tls) and not self.wire.is_tls and not self.login

    async def start_tls(self, go_ahead: bytes) -> None:
        if self.wire.is_tls:
            raise Refusal("TLS is already on")
        if not self._tls:
            raise Refusal("TLS is off: set MAILRIG_SMTP_TLS_CERT or MAILRIG_SMTP_TLS_SELF_SIGNED")
        await self.wire.start_tls(self._tls, go_ahead)

    async def challenge(self, text: bytes) -> bytes:
        await self.wire.say(b"+ " + text)
        return await self.wire.line(LONGEST_LOGIN)

    def admit(self, login: Login) -> None:
        assert self._deadline
        self.login = login
        LOGINS.labels(self.protocol).inc()
        if not self._deadline.expired():
            self._deadline.reschedule(None)
        if login.digest:
            self._guard = asyncio.create_task(self._end_with_its_key(login.digest))

    async def identify(self, user: bytes, password: bytes) -> Login:
        return await log_in(self.gateway, user, password)

    async def confirm(self) -> None:
        """The first step of every command. What it reads afterwards has all that was stored before it."""
        if self.gateway.queries.tail.closing:
            raise Goodbye(SHUTTING_DOWN)
        try:
            if self.login:
                await self.login.confirm()
        except Refusal as refusal:
            raise Goodbye(str(refusal)) from None

    async def _end_with_its_key(self, digest: str) -> None:
        queries = self.gateway.queries
        with queries.tail.watching(f"{KeyRevoked.event}.") as woken, suppress(Refusal):
            while True:
                woken.clear()
                try:
                    await queries.keys.find_working(digest)
                except Unavailable:
                    await asyncio.sleep(1)
                else:
                    await woken.wait()
        self.end("The API key was revoked")
