"""The NATS connection, and JetStream's request API on top of it."""

import asyncio
import base64
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import nats.errors
from nats.aio.msg import Msg
from pydantic_core import from_json, to_json

from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.jetstream.connecting import Connection, connect, disconnect
from mailrig_runtime.jetstream.isolation import avoid_isolated_nodes
from mailrig_runtime.jetstream.requests import Requests
from mailrig_runtime.process.tasks import in_background
from mailrig_runtime.settings import Settings

# The layout of streams and subjects. Events and projections have versions of their own.
FORMAT = 1
_FORMAT_KEY = "mailrig_format"
NO_MESSAGE = 10037
STREAM_NOT_FOUND = 10059
WRONG_LAST_SEQUENCE = (10071, 10164)
_FULL_DISK = "the event store (NATS) met a full disk: make room on the disk, then restart NATS"
_DISK_IS_FULL = ("no space left on device", "disk quota exceeded")
_NO_ROOM = (10002, 10023, 10047)
# What waiting cures: no leader yet, a repeat whose first copy is still on its way to the followers,
# a condition that the leader cannot judge yet, and a stream's full queue.
_NOT_YET = (10008, 10158, 10163, 10167)
# What waiting does not cure.
_WRONG_SETUPS = {
    10026: "NATS allows too few consumers: raise the account's `max_consumers`.",
    10027: "NATS allows too few streams: raise the account's `max_streams`.",
    10039: "The NATS account has no JetStream: give it `jetstream: enabled`.",
    10065: (
        "Another stream in this NATS account has subjects that mailrig needs, such as `email.>` or "
        "`account.>`: give mailrig a NATS account of its own, as docs/deployment.md shows."
    ),
    10074: "NATS is no cluster, so a stream has one copy: unset MAILRIG_STREAM_REPLICAS.",
    10113: "NATS wants a size for every stream: turn off the account's `max_bytes_required`.",
}
_ATTEMPT_SECONDS = 2.0
_PAUSE_SECONDS = 0.05
# What NATS counts for a message beside its data: the subject, headers and a checksum.
_STORED_BESIDE = 300
_ADVISORY = "$JS.EVENT.ADVISORY"
# `max_payload` counts headers, the client does not, and going over closes the connection for good.
_HEADER_ALLOWANCE = 1024


class JetStreamError(Unavailable):
    """JetStream refused. Unless the caller knows the code, that is a server problem like any other."""

    def __init__(self, error: Mapping[str, Any]) -> None:
        self.code: int | None = error.get("err_code")
        self.description: str = error.get("description", "")
        super().__init__(self._explain())

    @property
    def is_of_a_full_disk(self) -> bool:
        return any(words in self.description for words in _DISK_IS_FULL)

    def _explain(self) -> str:
        return _FULL_DISK if self.is_of_a_full_disk else f"the event store refused: {self.description}"


class NoRoom(JetStreamError):
    def _explain(self) -> str:
        return "the event store (NATS) is at its storage limit: delete mail, or raise the limit"


@dataclass(frozen=True, slots=True)
class StreamMessage:
    sequence: int
    subject: str
    data: bytes
    stored_at: float | None = None


class Bus:
    def __init__(self, client: Connection, settings: Settings) -> None:
        self.client = client
        self.timeout = settings.server_timeout
        self.bytes_stored = 0
        """All that this process has stored, and what the server adds to each message."""
        self._replicas = settings.stream_replicas
        self._requests = Requests(client)
        self._on_election: dict[Callable[[], Awaitable[None]], str] = {}

    @classmethod
    @asynccontextmanager
    async def connect(cls, settings: Settings) -> AsyncIterator["Bus"]:
        client = await connect(settings)
        try:
            await (bus := cls(client, settings))._listen()
            watch = partial(avoid_isolated_nodes, client)
            async with in_background("isolation", watch) if client.is_clustered else nullcontext():
                yield bus
        finally:
            await disconnect(client)

    async def _listen(self) -> None:
        await self._requests.listen()
        self.client.on_reconnect.append(self._requests.ask_again)
        if self.client.is_clustered:
            await self.client.subscribe(f"{_ADVISORY}.*.LEADER_ELECTED.>", cb=self._note_election)
        elif not self.client.offers_jetstream:
            # A leaf node may still reach that of its hub.
            try:
                await self._requests.ask(
                    "$JS.API.INFO", b"", None, min(self.timeout / 2, 2), _ATTEMPT_SECONDS
                )
            except Unavailable:
                raise SetupError("NATS runs without JetStream: start it with `--jetstream`.") from None

    @contextmanager
    def on_election(self, stream: str, consumer: str, tell: Callable[[], Awaitable[None]]) -> Iterator[None]:
        """A consumer's new leader knows nothing of what the old one was asked."""
        self._on_election[tell] = f"{_ADVISORY}.CONSUMER.LEADER_ELECTED.{stream}.{consumer}"
        try:
            yield
        finally:
            del self._on_election[tell]

    async def _note_election(self, advisory: Msg) -> None:
        if advisory.subject.startswith(f"{_ADVISORY}.STREAM."):
            await self._requests.ask_again()
        for tell, subject in list(self._on_election.items()):
            if subject == advisory.subject:
                await tell()

    @property
    def max_payload(self) -> int:
        return self.client.max_payload - _HEADER_ALLOWANCE

    @property
    def is_clustered(self) -> bool:
        return self.client.is_clustered

    @property
    def replicas_of_new_streams(self) -> int:
        return self._replicas or (3 if self.is_clustered else 1)

    async def request(
        self,
        subject: str,
        data: bytes = b"",
        headers: dict[str, str] | None = None,
        seconds: float | None = None,
    ) -> Msg:
        """Repeats the request through a restart or an election, so it must be safe to repeat."""
        if len(data) > self.max_payload:
            raise Unavailable("the event store's max_payload is too small for this message")
        return await self._requests.ask(subject, data, headers, seconds or self.timeout, _ATTEMPT_SECONDS)

    async def _call(self, subject: str, data: bytes, headers: dict[str, str] | None = None) -> dict[str, Any]:
        """A request that JetStream answers in JSON. It is also repeated while the answer is "not yet"."""
        deadline, left = time.monotonic() + self.timeout, self.timeout
        while True:
            try:
                return _checked(await self.request(subject, data, headers, left))
            except JetStreamError as error:
                left = deadline - time.monotonic() - _PAUSE_SECONDS
                if error.code not in _NOT_YET or left < _PAUSE_SECONDS:
                    raise
            await asyncio.sleep(_PAUSE_SECONDS)

    async def notify(self, subject: str, data: bytes = b"", reply: str = "") -> None:
        """Publishes with no acknowledgement: the receiver must cope with missing it."""
        if self.client.is_connected:
            with suppress(nats.errors.Error, OSError):
                await self.client.publish(subject, data, reply=reply)

    async def store(self, subject: str, data: bytes, headers: dict[str, str] | None = None) -> int:
        """Publishes to a stream, and returns the message's sequence once it is stored."""
        sequence: int = (await self._call(subject, data, headers))["seq"]
        self.bytes_stored += len(data) + _STORED_BESIDE
        return sequence

    async def api(self, operation: str, **arguments: Any) -> dict[str, Any]:
        return await self._call(f"$JS.API.{operation}", to_json(arguments) if arguments else b"")

    async def get(self, stream: str, **query: Any) -> StreamMessage | None:
        """Asks the stream's leader, whose answer is never stale."""
        try:
            found = (await self.api(f"STREAM.MSG.GET.{stream}", **query))["message"]
        except JetStreamError as error:
            if error.code == NO_MESSAGE:
                return None
            raise
        return StreamMessage(found["seq"], found["subject"], base64.b64decode(found.get("data", "")))

    async def declare_stream(self, name: str, subjects: list[str], **config: Any) -> None:
        """Creates the stream, or updates what is named here and keeps what an operator or a peer set."""
        with refusing_wrong_setups():
            await self._declare_stream(name, subjects, config)

    async def _declare_stream(self, name: str, subjects: list[str], config: dict[str, Any]) -> None:
        if self._replicas:
            config["num_replicas"] = self._replicas
        try:
            current = (await self.api(f"STREAM.INFO.{name}"))["config"]
        except JetStreamError as error:
            if error.code != STREAM_NOT_FOUND:
                raise
            config["num_replicas"] = self.replicas_of_new_streams
            await self.api(
                f"STREAM.CREATE.{name}",
                name=name,
                subjects=subjects,
                storage="file",
                metadata={_FORMAT_KEY: str(FORMAT)},
                **config,
            )
            return
        if int(current.get("metadata", {}).get(_FORMAT_KEY, FORMAT)) > FORMAT:
            raise SetupError(f"The stream {name} was written by a newer mailrig: upgrade this one.")
        missing = [subject for subject in subjects if subject not in current["subjects"]]
        wanted = current | config | {"subjects": current["subjects"] + missing}
        if wanted != current:
            await self.api(f"STREAM.UPDATE.{name}", **wanted)


@contextmanager
def refusing_wrong_setups() -> Iterator[None]:
    try:
        yield
    except JetStreamError as error:
        if error.code in _WRONG_SETUPS:
            raise SetupError(_WRONG_SETUPS[error.code]) from None
        raise


def _checked(reply: Msg) -> dict[str, Any]:
    answer: dict[str, Any] = from_json(reply.data)
    if error := answer.get("error"):
        # A cluster that finds no node for a stream gives the reason in words.
        is_full = error.get("err_code") in _NO_ROOM or "insufficient storage" in error.get("description", "")
        raise (NoRoom if is_full else JetStreamError)(error)
    return answer
