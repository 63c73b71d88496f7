"""Replies that hold what is in emails. They are made, and sent, within the memory budget for reading."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from fastapi import Response
from pydantic_core import to_json
from starlette.types import Message, Receive, Scope, Send

from mailrig_contracts.limits import KIB
from mailrig_core.emails.reading import Reading
from mailrig_gateway.http.connections import while_connected
from mailrig_runtime.process.logging import logger

_CHUNK_BYTES = 256 * KIB
# It is never sent, so no mail can hold it.
_MARK = secrets.token_hex(16)
_MARK_AS_JSON = to_json(_MARK)


class Encoded:
    """A value that is JSON already."""

    __slots__ = ("data",)

    def __init__(self, data: bytes) -> None:
        self.data = data


@dataclass(frozen=True, slots=True)
class Reply:
    pieces: Sequence[bytes]
    headers: Mapping[str, str] = field(default_factory=lambda: {"Content-Type": "application/json"})


def json_reply(body: object, indent: int | None = None) -> Reply:
    """Each `Encoded` in the body becomes a piece of the reply as it is, without a copy."""
    spliced: list[bytes] = []

    def mark(value: Encoded) -> str:
        spliced.append(value.data)
        return _MARK

    first, *others = to_json(body, indent=indent, fallback=mark).split(_MARK_AS_JSON)
    pieces = [first]
    for pair in zip(spliced, others, strict=True):
        pieces += pair
    return Reply(pieces)


class ReadResponse(Response):
    """Calls `make` only when it is to be sent, so that one block holds the memory from start to end."""

    def __init__(self, reading: Reading, make: Callable[[Reading], Awaitable[Reply]]) -> None:
        self.background = None
        self._reading = reading
        self._make = make

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with self._reading as reading:
            if reading.is_large:
                async with while_connected(receive):
                    reply = await self._make(reading)
            else:
                reply = await self._make(reading)
            length = sum(map(len, reply.pieces))
            headers = [
                (name.lower().encode(), text.encode("latin-1")) for name, text in reply.headers.items()
            ]
            headers.append((b"content-length", b"%d" % length))
            start = {"type": "http.response.start", "status": 200, "headers": headers}
            if length <= _CHUNK_BYTES:
                await send(start)
                await send({"type": "http.response.body", "body": b"".join(reply.pieces)})
                return
            for message in chain([start], _chunks(reply.pieces)):
                if not await self._send_in_time(send, message):
                    logger.warning("reply cut short: its client stopped reading while others waited")
                    return

    async def _send_in_time(self, send: Send, message: Message) -> bool:
        """A client may pause for as long as it likes, unless others need the memory."""
        # Sending to a quick client never waits, and would keep every other request from the loop.
        await asyncio.sleep(0)
        while True:
            try:
                # The server waits for room before it writes, so a send that timed out has sent nothing.
                async with asyncio.timeout(self._reading.longest_pause):
                    await send(message)
                    return True
            except TimeoutError:
                if self._reading.is_in_the_way:
                    return False


def _chunks(pieces: Sequence[bytes]) -> Iterator[Message]:
    chunk = bytearray()
    for piece in pieces:
        for offset in range(0, len(piece), _CHUNK_BYTES):
            chunk += memoryview(piece)[offset : offset + _CHUNK_BYTES]
            if len(chunk) >= _CHUNK_BYTES:
                yield {"type": "http.response.body", "body": bytes(chunk), "more_body": True}
                chunk.clear()
    yield {"type": "http.response.body", "body": bytes(chunk)}
