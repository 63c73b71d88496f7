"""One SMTP connection. aiosmtpd reads the commands; the ones that carry mail are replaced here.

Its own versions refuse what real clients send (long lines, delivery notification parameters),
read DATA a line at a time, and turn any exception into a permanent failure.
"""

import asyncio
import ssl
import time
from collections import defaultdict
from contextlib import ExitStack
from typing import AnyStr

from aiosmtpd.smtp import syntax

from mailrig_contracts.events.emails import Origin, storable_username
from mailrig_contracts.limits import KIB, LimitExceeded
from mailrig_core.accounts.commands import Account
from mailrig_core.commands import Commands
from mailrig_core.errors import RecipientRefused
from mailrig_core.mailboxes import chaos
from mailrig_ingest import logins, paths
from mailrig_ingest.data import DataReader
from mailrig_ingest.mechanisms import OFFERED, Mechanisms
from mailrig_ingest.replies import Refused, with_status
from mailrig_ingest.submission import Submission
from mailrig_ingest.transaction import Transaction
from mailrig_runtime.errors import Unavailable
from mailrig_runtime.process.logging import logger, report_unhandled
from mailrig_runtime.process.metrics import counter

REFUSED = counter("mailrig_smtp_refusals", "SMTP commands refused", "code", "421", "451", "550", "552")
_LONGEST_COMMAND = 4 * KIB
# RFC 4954 section 4 asks for 12,288 bytes, and OAuth tokens need them.
_LONGEST_AUTH = 16 * KIB
# Some clients take a 421 to their QUIT for a failed send, and would send the accepted mail again.
_QUIT_SECONDS = 1
_SHUTTING_DOWN = "4.3.2", "Shutting down; try again"


class Connection(Mechanisms):
    # Also the stream's buffer, which pauses the socket when it holds twice this.
    line_length_limit = 256 * KIB
    command_size_limit = _LONGEST_COMMAND

    def __init__(
        self, commands: Commands, open_connections: set["Connection"], tls: ssl.SSLContext | None
    ) -> None:
        self._commands = commands
        self._settings = commands.settings
        self._open_connections = open_connections
        self._tls = tls
        self._transaction: Transaction | Submission | None = None
        self._login: logins.Login | Account | None = None
        self._username: str | None = None
        self._must_log_in = False
        self._is_in_data = False
        self._is_shutting_down = False
        self._may_quit_until = 0.0
        self.command_size_limits = defaultdict(lambda: _LONGEST_COMMAND)
        super().__init__(
            handler=None,
            hostname=self._settings.domain,
            ident="ESMTP mailrig",
            enable_SMTPUTF8=True,
            timeout=self._settings.smtp_idle_seconds,
            auth_require_tls=False,
            loop=asyncio.get_running_loop(),
        )
        self.command_size_limits["AUTH"] = _LONGEST_AUTH

    def hang_up(self, status: str, text: str) -> None:
        if self.transport:
            self._writer.write(f"421 {status} {text}\r\n".encode())
            self.transport.close()

    def hang_up_if_between_messages(self) -> None:
        self._is_shutting_down = True
        if not self._is_in_data and time.monotonic() > self._may_quit_until:
            self.hang_up(*_SHUTTING_DOWN)

    async def _handle_client(self) -> None:
        if len(self._open_connections) >= (limit := self._settings.max_smtp_connections):
            REFUSED.labels("421").inc()
            problem = LimitExceeded("The number of connections", limit, "max_smtp_connections")
            return self.hang_up("4.7.0", str(problem))
        self._open_connections.add(self)
        try:
            await super()._handle_client()
        except (ConnectionError, asyncio.IncompleteReadError):
            self._writer.close()
        finally:
            self._open_connections.discard(self)

    def eof_received(self) -> bool | None:
        # aiosmtpd would cancel the commands that a client sent just before it closed its side.
        return asyncio.StreamReaderProtocol.eof_received(self)

    def _timeout_cb(self) -> None:
        self.hang_up("4.4.2", f"Idle for {self._timeout_duration:g} seconds (MAILRIG_SMTP_IDLE_SECONDS)")

    def _set_post_data_state(self) -> None:
        self._transaction = None

    async def push(self, status: AnyStr) -> None:
        reply = with_status(status).encode(errors="replace") if isinstance(status, str) else status
        if self._writer.is_closing():
            raise ConnectionResetError
        self._writer.write(reply + b"\r\n")
        await self._writer.drain()
        if reply.startswith(b"421"):
            # RFC 5321 section 3.8: that code means that the server is closing.
            self._writer.close()

    async def handle_exception(self, error: Exception) -> str:
        if isinstance(error, OSError | asyncio.IncompleteReadError):
            self._writer.close()
            return "421 4.4.2 The connection broke"
        if isinstance(error, Unavailable):
            logger.warning("SMTP command deferred", reason=str(error))
            error = Refused(451, "4.3.0", f"Try again: {error}")
        elif isinstance(error, RecipientRefused):
            error = Refused(error.smtp_code, error.detail, str(error))
        elif not isinstance(error, Refused):
            report_unhandled("smtp", error)
            error = Refused(451, "4.3.0", "Try again: internal error")
        REFUSED.labels(str(error.code)).inc()
        return str(error)

    @syntax("HELO hostname")
    async def smtp_HELO(self, hostname: str | None) -> None:
        self._greeted(hostname, extended=False)
        await self.push(f"250 {self.hostname}".encode())

    @syntax("EHLO hostname")
    async def smtp_EHLO(self, hostname: str | None) -> None:
        self._greeted(hostname, extended=True)
        lines = [
            self.hostname,
            f"SIZE {self._settings.max_message_bytes}",
            "8BITMIME",
            "SMTPUTF8",
            "PIPELINING",
            "ENHANCEDSTATUSCODES",
            *(["STARTTLS"] if self._tls and not self._is_tls else []),
        ]
        last = f"250 AUTH {' '.join(OFFERED)}"
        await self.push("".join([*(f"250-{line}\r\n" for line in lines), last]).encode())

    def _greeted(self, hostname: str | None, extended: bool) -> None:
        assert self.session
        self._transaction = None
        self.session.host_name = (hostname or "").encode(errors="replace").decode()[:255] or "unknown"
        self.session.extended_smtp = extended

    @property
    def _is_tls(self) -> bool:
        return self._writer.get_extra_info("ssl_object") is not None

    @syntax("STARTTLS")
    async def smtp_STARTTLS(self, arg: str | None) -> None:
        if self._is_tls:
            raise Refused(503, "5.5.1", "TLS is already on")
        if not self._tls:
            raise Refused(
                454, "4.7.0", "TLS is off: set MAILRIG_SMTP_TLS_CERT or MAILRIG_SMTP_TLS_SELF_SIGNED"
            )
        await self.push(b"220 2.0.0 Ready to start TLS")
        # RFC 3207 section 4.2: nothing that was said in the clear counts afterwards.
        self._reader._buffer.clear()  # type: ignore[attr-defined]
        self._transaction = self._login = self._username = None
        self.session = self._create_session()
        try:
            await self._writer.start_tls(self._tls)
        except OSError as error:
            logger.warning("TLS handshake failed; does the client trust the certificate?", reason=str(error))
            # A failed handshake closes the socket without telling the protocol.
            self.connection_lost(None)
            raise asyncio.CancelledError from None
        self.transport = self._reader._transport = self._writer.transport  # type: ignore[attr-defined]

    @syntax("AUTH <mechanism>")
    async def smtp_AUTH(self, arg: str | None) -> None:
        if self._transaction:
            raise Refused(503, "5.5.1", "AUTH is not allowed during a transaction")
        mechanism, space, response = (arg or "").partition(" ")
        await super().smtp_AUTH(mechanism.upper() + space + response)

    async def log_in(self, user: str, password: str | None) -> None:
        # A client that goes on after a refusal, or after STARTTLS made it forget, must not pass as anonymous.
        self._must_log_in = bool(self._settings.catch_all)
        login = await logins.log_in(self._commands, user, password)
        await self._act_out_chaos(login, "authentication")
        self._login, self._username = login, storable_username(user)
        self._must_log_in &= login is not None

    async def _act_out_chaos(self, login: logins.Login | Account | None, step: chaos.Step) -> None:
        if isinstance(login, logins.Login) and login.mailbox:
            mailbox = await self._commands.mailboxes.find(login.mailbox)
            if refusal := chaos.draw(mailbox, step):
                raise refusal

    @syntax("MAIL FROM: <address>", extended=" [SP <mail-parameters>]")
    async def smtp_MAIL(self, arg: str | None) -> None:
        if self._is_shutting_down:
            raise Refused(421, *_SHUTTING_DOWN)
        if await self.check_helo_needed():
            return
        if self._transaction:
            raise Refused(503, "5.5.1", "A transaction is open; send RSET first")
        if self._must_log_in and not self._login:
            raise Refused(530, "5.7.0", "Log in first: the last AUTH failed, or came before STARTTLS")
        sender = paths.read_mail(arg)
        if sender.size > self._settings.max_message_bytes:
            raise self._too_large()
        login = self._login and await logins.confirm(self._commands, self._login)
        if isinstance(login, Account):
            self._transaction = Submission(self._commands, sender.address, login)
        else:
            await self._act_out_chaos(login, "sender")
            self._transaction = Transaction(self._commands, sender.address, login, self._username is not None)
        await self.push(b"250 2.1.0 OK")

    @syntax("RCPT TO: <address>", extended=" [SP <mail-parameters>]")
    async def smtp_RCPT(self, arg: str | None) -> None:
        if not self._transaction:
            raise Refused(503, "5.5.1", "Send MAIL first")
        if self._transaction.recipient_count >= (limit := self._settings.max_recipients):
            # RFC 5321 section 4.5.3.1.10: the client sends the rest in another transaction.
            raise Refused(
                452, "4.5.3", str(LimitExceeded("The number of recipients", limit, "max_recipients"))
            )
        await self._transaction.add_recipient(paths.read_rcpt(arg))
        await self.push(b"250 2.1.5 OK")

    @syntax("DATA")
    async def smtp_DATA(self, arg: str | None) -> None:
        transaction = self._transaction
        if not transaction:
            raise Refused(503, "5.5.1", "Send MAIL first")
        if not transaction.recipient_count:
            raise Refused(554, "5.5.1", "No valid recipients")
        self._transaction = None
        self._is_in_data = True
        held = ExitStack()
        try:
            await self.push(b"354 End data with <CR><LF>.<CR><LF>")
            raw = await self._read_data(held)
            email_id = await transaction.store(raw, self._origin())
            await self.push(f"250 2.0.0 OK: queued as {email_id}".encode())
            self._may_quit_until = time.monotonic() + _QUIT_SECONDS
        finally:
            held.close()
            self._is_in_data = False

    async def _read_data(self, held: ExitStack) -> bytes:
        """What it reads counts against the budget until `held` is closed."""
        data, take = (
            DataReader(self._settings.max_message_bytes),
            held.enter_context(self._commands.runtime.budget.share()),
        )
        following = no_room = None
        while following is None:
            if not (chunk := await self._reader.read(4 * self.line_length_limit)):
                raise ConnectionResetError
            self._reset_timeout()
            try:
                if data.is_keeping:
                    take(len(chunk))
            except Unavailable as error:
                # SMTP has no way to interrupt, so the rest is read and dropped.
                no_room = error
                data.give_up()
            following = data.feed(chunk)
            if not data.is_keeping:
                held.close()
        # Pipelined commands go back to the front of the stream, which has no public way to do so.
        self._reader._buffer[:0] = following  # type: ignore[attr-defined]
        if (message := data.message()) is None:
            raise no_room or self._too_large()
        return message

    def _too_large(self) -> Refused:
        limit = self._settings.max_message_bytes
        return Refused(552, "5.3.4", str(LimitExceeded("The message in bytes", limit, "max_message_bytes")))

    def _origin(self) -> Origin:
        assert self.session
        peer = self._writer.get_extra_info("peername")
        ip = peer[0].removeprefix("::ffff:") if peer else None
        return Origin(
            channel="smtp", ip=ip, helo=self.session.host_name, tls=self._is_tls, username=self._username
        )
