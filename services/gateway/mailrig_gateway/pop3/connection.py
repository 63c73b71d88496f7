"""One POP3 connection: its login, and which command goes where."""

from mailrig_core.errors import Refusal, Unauthorized
from mailrig_gateway.pop3.grammar import read_command
from mailrig_gateway.pop3.maildrop import Maildrop
from mailrig_gateway.retrieval import sasl
from mailrig_gateway.retrieval.connection import LONGEST_LOGIN, REFUSED, Connection
from mailrig_gateway.retrieval.wire import printable
from mailrig_runtime.errors import Unavailable

_CAPABILITIES = (b"TOP", b"UIDL", b"USER", b"PIPELINING", b"RESP-CODES", b"AUTH-RESP-CODE")
_ON_THE_MAILDROP = {
    "STAT": Maildrop.stat,
    "LIST": Maildrop.list_sizes,
    "UIDL": Maildrop.list_ids,
    "RETR": Maildrop.retrieve,
    "TOP": Maildrop.top,
    "DELE": Maildrop.delete,
    "RSET": Maildrop.reset,
}


class Pop3(Connection):
    protocol = "pop3"
    farewell = b"-ERR"
    _user: bytes | None = None
    _maildrop: Maildrop | None = None

    async def converse(self) -> None:
        await self.wire.say(b"+OK mailrig is ready")
        keyword = ""
        while keyword != "QUIT":
            self.is_busy = False
            keyword, arguments = read_command(await self.wire.line(LONGEST_LOGIN))
            self.is_busy = True
            try:
                await self.confirm()
                await self._run(keyword, arguments)
            except (Refusal, Unavailable) as error:
                REFUSED.labels(self.protocol).inc()
                await self.wire.say(b"-ERR %b%b" % (_code_of(error), printable(error)))

    async def _run(self, keyword: str, arguments: bytes) -> None:
        if keyword == "QUIT":
            if self._maildrop:
                await self._maildrop.erase_deleted()
            await self.wire.say(b"+OK Goodbye")
        elif keyword == "CAPA":
            offered = [b"SASL " + b" ".join(sasl.MECHANISMS), *[b"STLS"] * self.offers_tls]
            await self.wire.say(b"+OK", *_CAPABILITIES, *offered, b".")
        elif keyword == "NOOP":
            await self.wire.say(b"+OK")
        elif keyword in _ON_THE_MAILDROP:
            if not self._maildrop:
                raise Refusal("Log in first")
            await _ON_THE_MAILDROP[keyword](self._maildrop, arguments)
        elif keyword not in ("STLS", "USER", "PASS", "AUTH"):
            raise Refusal("This command is not supported")
        elif self.login:
            raise Refusal("This connection has logged in already")
        else:
            await self._authorize(keyword, arguments)

    async def _authorize(self, keyword: str, arguments: bytes) -> None:
        """RFC 1939 §4. A user name counts for the very next of these commands."""
        user, self._user = self._user, None
        if keyword == "STLS":
            await self.start_tls(b"+OK Start the handshake")
        elif keyword == "USER":
            self._user = arguments
            await self.wire.say(b"+OK")
        elif keyword == "PASS":
            if user is None:
                raise Refusal("Send USER first")
            await self._open(user, arguments)
        elif not arguments:
            # An early draft's way to ask, which some mail programs still use.
            await self.wire.say(b"+OK", *sasl.MECHANISMS, b".")
        else:
            mechanism, _, initial = arguments.partition(b" ")
            await self._open(*await sasl.credentials(mechanism, initial or None, self.challenge))

    async def _open(self, user: bytes, password: bytes) -> None:
        login = await self.identify(user, password)
        maildrop = Maildrop(login, self.wire)
        await maildrop.open()
        self._maildrop = maildrop
        self.admit(login)
        await self.wire.say(b"+OK Logged in")


def _code_of(error: Exception) -> bytes:
    """RFC 3206"""
    if isinstance(error, Unavailable):
        return b"[SYS/TEMP] "
    return b"[AUTH] " if isinstance(error, Unauthorized) else b""
