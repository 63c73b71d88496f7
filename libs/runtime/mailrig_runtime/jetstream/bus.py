"""The NATS connection, and JetStream's request API on top of it."""

import asyncio
import base64
import ssl
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

import nats.aio.client
import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from pydantic_core import from_json, to_json

from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.tasks import stop
from mailrig_runtime.settings import Settings

# nats-py parses headers with fast-mail-parser if that happens to be installed, and gets lists for values.
nats.aio.client.parse_email = None  # type: ignore[attr-defined]

# The layout of streams and subjects. Events and projections have versions of their own.
FORMAT = 1
_FORMAT_KEY = "mailrig_format"
NO_MESSAGE = 10037
STREAM_NOT_FOUND = 10059
WRONG_LAST_SEQUENCE = (10071, 10164)
_ATTEMPT_SECONDS = 2.0
# `max_payload` counts headers, the client does not, and going over closes the connection for good.
_HEADER_ALLOWANCE = 1024


class JetStreamError(Unavailable):
    """JetStream refused. Unless the caller knows the code, that is a server problem like any other."""

    def __init__(self, error: Mapping[str, Any]) -> None:
        super().__init__(f"the event store refused: {error.get('description')}")
        self.code: int | None = error.get("err_code")


@dataclass(frozen=True, slots=True)
class StreamMessage:
    sequence: int
    subject: str
    data: bytes
    stored_at: float | None = None


def connection_options(settings: Settings) -> dict[str, Any]:
    servers = [url.strip() for url in settings.require("nats_url").split(",")]
    tls = None
    if servers[0].startswith("tls:") or settings.nats_ca_file or settings.nats_cert_file:
        try:
            tls = ssl.create_default_context(cafile=settings.nats_ca_file)
            if settings.nats_cert_file:
                tls.load_cert_chain(settings.nats_cert_file, password="")
        except OSError:
            raise SetupError(
                "Cannot load MAILRIG_NATS_CA_FILE or MAILRIG_NATS_CERT_FILE: give PEM files."
            ) from None
    return {
        "servers": servers,
        "tls": tls,
        "user_credentials": settings.nats_creds_file and str(settings.nats_creds_file),
        "max_reconnect_attempts": -1,
        "reconnect_time_wait": 0.1,
        "ping_interval": 10,
        "error_cb": _TroubleLog().note,
    }


class _TroubleLog:
    """Reconnecting fails ten times a second, so trouble is logged only now and then."""

    def __init__(self) -> None:
        self._quiet_until = time.monotonic() + 2

    async def note(self, error: Exception) -> None:
        if time.monotonic() > self._quiet_until:
            self._quiet_until = time.monotonic() + 10
            logger.warning("cannot reach NATS; check MAILRIG_NATS_URL", reason=str(error) or repr(error))


class Bus:
    def __init__(self, client: Client, settings: Settings) -> None:
        self.client = client
        self.timeout = settings.server_timeout
        self._replicas = settings.stream_replicas

    @classmethod
    @asynccontextmanager
    async def connect(cls, settings: Settings) -> AsyncIterator["Bus"]:
        """Waits for the server for as long as it takes."""
        client = Client()
        connecting = asyncio.create_task(client.connect(**connection_options(settings)))
        try:
            await asyncio.shield(connecting)
        except nats.errors.Error as error:
            raise SetupError(f"NATS refused the connection ({error}): check MAILRIG_NATS_URL.") from error
        finally:
            await stop(connecting)
        try:
            yield cls(client, settings)
        finally:
            with suppress(OSError, RuntimeError, nats.errors.Error):
                await client.close()

    @property
    def max_payload(self) -> int:
        return self.client.max_payload - _HEADER_ALLOWANCE

    @property
    def is_clustered(self) -> bool:
        return bool(self.client._server_info.get("cluster"))

    @property
    def replicas_of_new_streams(self) -> int:
        return self._replicas or (3 if self.is_clustered else 1)

    async def request(self, subject: str, data: bytes = b"", headers: dict[str, str] | None = None) -> Msg:
        """Repeats the request through a restart or an election, so it must be safe to repeat."""
        if len(data) > self.max_payload:
            raise Unavailable("the event store's max_payload is too small for this message")
        deadline = time.monotonic() + self.timeout
        cause = None
        while (left := deadline - time.monotonic()) > 0:
            # While disconnected the client would buffer the request, and send it after we gave up.
            if self.client.is_connected:
                try:
                    return await self.client.request(
                        subject, data, timeout=min(left, _ATTEMPT_SECONDS), headers=headers
                    )
                except (nats.errors.Error, OSError) as error:
                    cause = error
            await asyncio.sleep(0.05)
        raise Unavailable("the event store (NATS) is not answering") from cause

    async def notify(self, subject: str, data: bytes = b"", reply: str = "") -> None:
        """Publishes with no acknowledgement: the receiver must cope with missing it."""
        if self.client.is_connected:
            with suppress(nats.errors.Error, OSError):
                await self.client.publish(subject, data, reply=reply)

    async def store(self, subject: str, data: bytes, headers: dict[str, str] | None = None) -> int:
        """Publishes to a stream, and returns the message's sequence once it is stored."""
        sequence: int = _checked(await self.request(subject, data, headers))["seq"]
        return sequence

    async def api(self, operation: str, **arguments: Any) -> dict[str, Any]:
        return _checked(await self.request(f"$JS.API.{operation}", to_json(arguments) if arguments else b""))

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


def _checked(reply: Msg) -> dict[str, Any]:
    answer: dict[str, Any] = from_json(reply.data)
    if "error" in answer:
        raise JetStreamError(answer["error"])
    return answer
