"""Requests to NATS that last through a reconnect or an election."""

import asyncio
import itertools
import time
from contextlib import suppress
from dataclasses import dataclass

import nats.errors
from nats.aio.msg import Msg

from mailrig_runtime.errors import Unavailable
from mailrig_runtime.jetstream.connecting import Connection

_PAUSE_SECONDS = 0.05


@dataclass(slots=True)
class _Open:
    subject: str
    data: bytes
    headers: dict[str, str] | None
    answer: asyncio.Future[Msg | None]


class Requests:
    """All attempts at a request share its reply subject, so the answer to any of them counts."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._inbox = connection.new_inbox()
        self._numbers = itertools.count()
        self._open: dict[str, _Open] = {}

    async def listen(self) -> None:
        await self._connection.subscribe(f"{self._inbox}.*", cb=self._on_reply)

    async def ask(
        self, subject: str, data: bytes, headers: dict[str, str] | None, seconds: float, attempt: float
    ) -> Msg:
        """Asks again whenever `attempt` seconds pass in silence, and gives up after `seconds`."""
        loop, reply = asyncio.get_running_loop(), f"{self._inbox}.{next(self._numbers)}"
        deadline = time.monotonic() + seconds
        try:
            while (left := deadline - time.monotonic()) > 0:
                self._open[reply] = request = _Open(subject, data, headers, loop.create_future())
                timer = loop.call_later(min(left, attempt), _settle, request.answer, None)
                try:
                    await self._send(reply, request)
                    message = await request.answer
                finally:
                    timer.cancel()
                if message and not _found_nobody(message):
                    return message
                if message:
                    await asyncio.sleep(_PAUSE_SECONDS)
        finally:
            self._open.pop(reply, None)
        if self._connection.last_denial == subject.lower():
            raise Unavailable("the event store (NATS) forbids our user a subject: see `mailrig doctor`")
        raise Unavailable("the event store (NATS) is not answering")

    async def ask_again(self) -> None:
        """For when those who did not answer have been replaced."""
        for reply, request in list(self._open.items()):
            if not request.answer.done():
                await self._send(reply, request)

    async def _send(self, reply: str, request: _Open) -> None:
        # While disconnected the client would buffer the request, and send it after we gave up.
        if self._connection.is_connected:
            with suppress(nats.errors.Error, OSError):
                await self._connection.publish(request.subject, request.data, reply, request.headers)

    async def _on_reply(self, message: Msg) -> None:
        if request := self._open.get(message.subject):
            _settle(request.answer, message)


def _settle(answer: asyncio.Future[Msg | None], message: Msg | None) -> None:
    if not answer.done():
        answer.set_result(message)


def _found_nobody(message: Msg) -> bool:
    return message.headers is not None and message.headers.get("Status") == "503"
