"""Another mail server, on loopback, whose replies a test scripts for each recipient."""

import asyncio
import socket
import threading
from collections import defaultdict
from dataclasses import dataclass

from aiosmtpd.smtp import SMTP, AuthResult

from tests.harness.waiting import until


@dataclass
class Taken:
    sender: str
    recipients: list
    message: bytes
    is_tls: bool
    login: tuple | None
    client_port: int
    options: list


class _Lenient(SMTP):
    line_length_limit = 100_000


class Sink:
    """`at_rcpt[address]` and `at_data[address]` are replies to give first; a `threading.Event` stalls.

    `at_ehlo` and `at_mail` are the same for any client. EHLO leaves out the extensions in `lacks`.
    `limit` is a command, the most recipients that pass it, and the reply to more.
    """

    def __init__(self, host="127.0.0.1", port=0, starttls=None, tls=None, password=None):
        self.taken, self.asked = [], []
        self.at_rcpt, self.at_data = defaultdict(list), defaultdict(list)
        self.at_ehlo, self.at_mail, self.lacks, self.limit = [], [], (), None
        self.password, self.takes_long_lines = password, False
        self._starttls, self._tls = starttls, tls
        self._socket = socket.create_server((host, port))
        # Or else the lines of each reply to EHLO wait 40 ms for the client's acknowledgement.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port = self._socket.getsockname()[1]
        self._loop = asyncio.new_event_loop()
        self._connections = []

    def __enter__(self):
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        serving = self._loop.create_server(self._new, sock=self._socket, ssl=self._tls)
        self._server = asyncio.run_coroutine_threadsafe(serving, self._loop).result()
        return self

    def __exit__(self, *exception):
        self._loop.call_soon_threadsafe(self._server.close)
        self.hang_up()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def hang_up(self):
        async def close_all():
            for connection in self._connections:
                if connection.transport:
                    connection.transport.abort()
            await asyncio.gather(*(asyncio.all_tasks() - {asyncio.current_task()}), return_exceptions=True)

        asyncio.run_coroutine_threadsafe(close_all(), self._loop).result()

    def to(self, recipient):
        return [each for each in self.taken if recipient in each.recipients]

    def wait_for(self, recipient):
        return until(lambda: self.to(recipient), f"mail for {recipient}")[0]

    def _new(self):
        connection = (_Lenient if self.takes_long_lines else SMTP)(
            self,
            hostname="sink.test",
            enable_SMTPUTF8=True,
            tls_context=self._starttls,
            auth_require_tls=False,
            authenticator=self._authenticate,
            loop=self._loop,
        )
        self._connections.append(connection)
        return connection

    def _authenticate(self, server, session, envelope, mechanism, given):
        login = (given.login.decode(), given.password.decode())
        return AuthResult(success=login[1] == self.password, handled=False, auth_data=login)

    async def _scripted(self, replies):
        reply = replies.pop(0) if replies else None
        while isinstance(reply, threading.Event) and not reply.is_set():  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        return reply if isinstance(reply, str) else None

    def _over_limit(self, command, count):
        limited, most, reply = self.limit or (None, 0, None)
        return reply if limited == command and count > most else None

    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        if refusal := await self._scripted(self.at_ehlo):
            return [refusal]
        session.host_name = hostname
        return [line for line in responses if line[4:] not in self.lacks]

    async def handle_MAIL(self, server, session, envelope, address, options):
        if refusal := await self._scripted(self.at_mail):
            return refusal
        envelope.mail_from, envelope.mail_options = address, options
        return "250 2.1.0 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.asked.append(address)
        if refusal := self._over_limit("RCPT", len(envelope.rcpt_tos) + 1):
            return refusal
        if refusal := await self._scripted(self.at_rcpt[address]):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 2.1.5 OK"

    async def handle_DATA(self, server, session, envelope):
        if refusal := self._over_limit("DATA", len(envelope.rcpt_tos)):
            return refusal
        if refusal := await self._scripted(self.at_data[envelope.rcpt_tos[0]]):
            return refusal
        is_tls = bool(session.ssl or self._tls)
        self.taken.append(
            Taken(
                envelope.mail_from,
                envelope.rcpt_tos,
                envelope.original_content,
                is_tls,
                session.auth_data,
                session.peer[1],
                envelope.mail_options,
            )
        )
        return "250 2.0.0 Taken"
