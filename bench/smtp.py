"""An SMTP client that costs little, since it shares the machine with what it measures."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from bench.messages import SENDER


class Smtp:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @classmethod
    @asynccontextmanager
    async def connect(cls, port: int) -> AsyncIterator["Smtp"]:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with closing(writer):
            client = cls(reader, writer)
            await client._say(b"")
            await client._say(b"EHLO bench.test\r\n")
            yield client
            await client._say(b"QUIT\r\n")

    async def send(self, recipient: str, message: bytes) -> list[float]:
        """Without pipelining, as most clients do. `message` has its dots stuffed already.

        Returns the moments at which MAIL, RCPT, DATA and the message were answered.
        """
        return [
            await self._say(f"MAIL FROM:<{SENDER}>\r\n".encode()),
            await self._say(f"RCPT TO:<{recipient}>\r\n".encode()),
            await self._say(b"DATA\r\n"),
            await self._say(message + b".\r\n"),
        ]

    async def _say(self, data: bytes) -> float:
        self._writer.write(data)
        while (line := await self._reader.readline())[3:4] == b"-":
            pass
        if line[:1] not in (b"2", b"3"):
            raise ConnectionError(f"the server answered {line!r}")
        return time.perf_counter()
