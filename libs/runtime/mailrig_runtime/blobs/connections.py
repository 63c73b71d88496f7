"""HTTP/1.1 connections to one server, kept open between requests.

A put needs no redirects, cookies or decoding, and aiohttp's handling of them took more than half its time.
"""

import asyncio
import ssl
import time
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import SplitResult

import httptools

from mailrig_contracts.limits import KIB

_MOST = 16
_PIECE = 256 * KIB
_LONGEST_REPLY = 256 * KIB
# A router may forget a quiet connection, and tell neither end.
_IDLE_SECONDS = 15
_closers: set[asyncio.Task[None]] = set()


class _Connection(NamedTuple):
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter


class Reply:
    """The `on_` methods are the parser's callbacks."""

    def __init__(self) -> None:
        self.status, self.body, self.is_whole, self.keeps_alive = 0, b"", False, False
        self._parser = httptools.HttpResponseParser(self)

    async def read(self, reader: asyncio.StreamReader) -> None:
        room = _LONGEST_REPLY
        while not self.is_whole and (piece := await reader.read(room)):
            room -= len(piece)
            try:
                self._parser.feed_data(piece)
            except (httptools.HttpParserError, httptools.HttpParserUpgrade) as error:
                raise ConnectionError("the reply is not HTTP") from error
        if self.status < 200:
            raise ConnectionError("the connection ended before a reply")

    def on_headers_complete(self) -> None:
        self.status = self._parser.get_status_code()

    def on_body(self, body: bytes) -> None:
        self.body += body

    def on_message_complete(self) -> None:
        # A 1xx only announces the reply (RFC 9110 §15.2).
        self.is_whole = self.status >= 200
        self.keeps_alive = self.is_whole and self._parser.should_keep_alive()


class Connections:
    """They end with the event loop that this is made in. Every failure is an `OSError`."""

    def __init__(self, server: SplitResult, ca_file: str, timeout: float) -> None:
        self._tls = ssl.create_default_context(cafile=ca_file) if server.scheme == "https" else None
        self._address = server.hostname, server.port or (443 if self._tls else 80)
        self._timeout, self._turns = timeout, asyncio.Semaphore(_MOST)
        self._idle: list[tuple[_Connection, float]] = []
        _closers.add(closer := asyncio.create_task(self._close_when_cancelled()))
        closer.add_done_callback(_closers.discard)

    async def put(self, path: str, headers: dict[str, str], body: bytes) -> Reply:
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        head = f"PUT {path} HTTP/1.1\r\n{lines}Content-Length: {len(body)}\r\n\r\n".encode()
        async with self._turns, asyncio.timeout(self._timeout) as patience:
            reader, writer = connection = self._reusable() or await self._open()
            reply, rest = Reply(), None
            try:
                writer.write(head + body[:_PIECE])
                if len(body) > _PIECE:
                    # Beside the reading, because a server that refuses answers early and then hangs up.
                    rest = asyncio.create_task(self._send_rest(writer, body, patience))
                await reply.read(reader)
            finally:
                is_cut_short = rest is not None and rest.cancel()
                # A server that refuses may not have read the body.
                if reply.keeps_alive and reply.status < 300 and not is_cut_short:
                    self._idle.append((connection, time.monotonic() + _IDLE_SECONDS))
                else:
                    writer.transport.abort()
            return reply

    async def _send_rest(self, writer: asyncio.StreamWriter, body: bytes, patience: asyncio.Timeout) -> None:
        """If the connection breaks, the reader is told."""
        with suppress(OSError):
            for start in range(_PIECE, len(body), _PIECE):
                await writer.drain()
                if writer.is_closing() or patience.expired():
                    return
                patience.reschedule(asyncio.get_running_loop().time() + self._timeout)
                writer.write(body[start : start + _PIECE])

    def _reusable(self) -> _Connection | None:
        while self._idle:
            connection, good_until = self._idle.pop()
            has_ended = connection.reader.at_eof() or connection.writer.is_closing()
            if not has_ended and time.monotonic() < good_until:
                return connection
            connection.writer.transport.abort()
        return None

    async def _open(self) -> _Connection:
        return _Connection(*await asyncio.open_connection(*self._address, ssl=self._tls))

    async def _close_when_cancelled(self) -> None:
        try:
            await asyncio.Event().wait()
        finally:
            for connection, _ in self._idle:
                connection.writer.transport.abort()
