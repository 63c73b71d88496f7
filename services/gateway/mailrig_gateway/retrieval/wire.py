"""The bytes of one connection: lines and literals in, replies out, and the switch to TLS."""

import asyncio
import ssl
import time
from collections.abc import Callable, Iterable

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_core.emails.reading import Reading

_CHUNK_BYTES = 256 * KIB
# A literal takes memory that all clients share.
_LITERAL_PAUSE_SECONDS = 60
_TURN_SECONDS = 0.005
_HTTP_REQUEST = regex(rb"[A-Z]+ /\S* HTTP/1\.[01]")
Piece = bytes | memoryview


class Goodbye(Exception):
    """Ends the connection. The text tells the client why."""


class Wire:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, idle: float) -> None:
        self.is_mid_reply = False
        """Whatever is written now would become part of another reply."""
        self._reader, self._writer, self._idle = reader, writer, idle
        self._buffer = bytearray()

    @property
    def is_tls(self) -> bool:
        return self._writer.get_extra_info("ssl_object") is not None

    @property
    def ip(self) -> str | None:
        peer = self._writer.get_extra_info("peername")
        return peer[0].removeprefix("::ffff:") if peer else None

    async def line(self, longest: int) -> bytes:
        """Without its end. Raises `TimeoutError` unless all of it comes within the idle time."""
        searched = 0
        async with asyncio.timeout(self._idle):
            while (end := self._buffer.find(b"\n", searched)) < 0 and len(self._buffer) <= longest + 1:
                searched = len(self._buffer)
                self._buffer += await self._receive()
        line = bytes(self._buffer[:end]).removesuffix(b"\r")
        if end < 0 or len(line) > longest:
            raise Goodbye(f"The command is over the limit of {longest} bytes")
        del self._buffer[: end + 1]
        if _HTTP_REQUEST.fullmatch(line):
            # Any web page can post to this port, and the lines of its body would be taken for commands.
            raise Goodbye("This port does not speak HTTP")
        return line

    async def exactly(self, size: int, take: Callable[[int], None]) -> bytes:
        """`take` is told of the bytes as they come."""
        take(min(size, len(self._buffer)))
        async with asyncio.timeout(self._idle):
            while len(self._buffer) < size:
                async with asyncio.timeout(_LITERAL_PAUSE_SECONDS):
                    chunk = await self._receive()
                take(len(chunk))
                self._buffer += chunk
        taken = bytes(memoryview(self._buffer)[:size])
        del self._buffer[:size]
        return taken

    async def _receive(self) -> bytes:
        if not (chunk := await self._reader.read(_CHUNK_BYTES)):
            raise ConnectionResetError
        return chunk

    async def say(self, *lines: bytes) -> None:
        await self.send([b"".join(line + b"\r\n" for line in lines)])

    async def send(self, pieces: Iterable[Piece], reading: Reading | None = None) -> None:
        """The pieces end on a whole reply. `reading` holds their memory."""
        self.is_mid_reply, chunk, since = True, bytearray(), time.monotonic()
        for piece in pieces:
            if time.monotonic() - since > _TURN_SECONDS:
                # A piece may be made only when it is asked for.
                await asyncio.sleep(0)
                since = time.monotonic()
            for start in range(0, len(piece), _CHUNK_BYTES):
                chunk += memoryview(piece)[start : start + _CHUNK_BYTES]
                if len(chunk) >= _CHUNK_BYTES:
                    await self._write(chunk, reading)
                    chunk = bytearray()
        await self._write(chunk, reading)
        self.is_mid_reply = False

    async def _write(self, chunk: bytearray, reading: Reading | None) -> None:
        """A client may pause for the idle time, unless others need the memory."""
        if self._writer.is_closing():
            raise ConnectionResetError
        self._writer.write(chunk)
        # Writing to a quick client never waits, and would keep every other from the loop.
        await asyncio.sleep(0)
        async with asyncio.timeout(self._idle):
            while True:
                try:
                    async with asyncio.timeout(reading.longest_pause if reading else None):
                        return await self._writer.drain()
                except TimeoutError:
                    if not reading or reading.is_in_the_way:
                        raise

    async def start_tls(self, context: ssl.SSLContext, go_ahead: bytes) -> None:
        """RFC 2595 §3.1: nothing that was sent in the clear counts afterwards."""
        self._buffer.clear()
        self._reader._buffer.clear()  # type: ignore[attr-defined]
        # With no wait in between, in which the start of the handshake could be read as text.
        self._writer.write(go_ahead + b"\r\n")
        self.is_mid_reply = True
        await self._writer.start_tls(context)
        self._reader._transport = self._writer.transport  # type: ignore[attr-defined]
        self.is_mid_reply = False

    def close(self, last_line: bytes | None) -> None:
        transport = self._writer.transport
        if transport.is_closing():
            return
        if self.is_mid_reply:
            transport.abort()
            return
        self._writer.write(last_line + b"\r\n" if last_line else b"")
        self._writer.close()
        if transport.get_write_buffer_size():
            # Closing waits for a client that may never read.
            asyncio.get_running_loop().call_later(self._idle, transport.abort)


def printable(text: object) -> bytes:
    """For the text of a reply, which is one line of ASCII, though it may quote the client."""
    return "".join(each if " " <= each <= "~" else "?" for each in str(text)).encode()
