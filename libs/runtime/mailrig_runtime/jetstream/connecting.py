"""Logs in to NATS, and says what is wrong if that cannot succeed."""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

import nats.aio.client
import nats.errors
from nats.aio.client import Client

from mailrig_contracts.patterns import regex
from mailrig_runtime.errors import SetupError
from mailrig_runtime.process.logging import logger
from mailrig_runtime.process.tasks import stop
from mailrig_runtime.settings import Settings

# nats-py parses headers with fast-mail-parser if that happens to be installed, and gets lists for values.
nats.aio.client.parse_email = None  # type: ignore[attr-defined]

NAME = "mailrig"
"""What NATS calls our connections."""
# Timers came with this version. An older one takes them, and never fires them.
_OLDEST = (2, 12)
_DENIAL = regex(r'(?i)permissions violation for \w+ to "([^"]*)"')
EVERY_SUBJECT = "Let mailrig's user publish and subscribe to every subject of its account"


class _LoginRefused(SetupError):
    def __init__(self) -> None:
        super().__init__(
            "NATS refused the login: check the user and password, or the token, in MAILRIG_NATS_URL, "
            "or MAILRIG_NATS_CREDS_FILE."
        )


class Connection(Client):
    def __init__(self) -> None:
        super().__init__()
        self.on_reconnect: list[Callable[[], Awaitable[None]]] = []

    @property
    def is_clustered(self) -> bool:
        return bool(self._server_info.get("cluster"))

    @property
    def offers_jetstream(self) -> bool:
        return bool(self._server_info.get("jetstream"))

    @property
    def last_denial(self) -> str | None:
        """The subject that this user was last forbidden to use. NATS gives no other answer to that."""
        found = _DENIAL.search(str(self.last_error))
        return found[1] if found else None

    def check_version(self) -> None:
        version = self.connected_server_version
        if (version.major, version.minor) < _OLDEST:
            raise SetupError(
                f"NATS {version.major}.{version.minor}.{version.patch} is too old, so retries and cleanups "
                f"would never happen: upgrade every NATS server to {_OLDEST[0]}.{_OLDEST[1]} or newer."
            )

    async def tell_of_reconnect(self) -> None:
        for tell in list(self.on_reconnect):
            await tell()

    async def _attempt_reconnect(self) -> None:
        # Closing waits until all is sent, which takes a quarter of an hour if the network drops it.
        if writer := getattr(self._transport, "_io_writer", None):
            writer.transport.abort()
        await super()._attempt_reconnect()


def servers_of(settings: Settings) -> list[str]:
    return [url.strip() for url in settings.require("nats_url").split(",")]


async def connect(settings: Settings) -> Connection:
    """Waits for the server for as long as it takes, unless waiting cannot help."""
    servers = servers_of(settings)
    options = {
        "servers": servers,
        "name": NAME,
        "tls": _tls(settings, servers),
        "user_credentials": settings.nats_creds_file and str(settings.nats_creds_file),
        "max_reconnect_attempts": -1,
        "reconnect_time_wait": 0.1,
        "ping_interval": 10,
    }
    # nats-py takes a login as it stands in the URL, so a password with a plain `%` in it works too.
    if decoded := _decoded_login(servers[0]):
        with suppress(_LoginRefused):
            return await _connect(options | decoded)
    return await _connect(options)


async def disconnect(connection: Connection) -> None:
    with suppress(OSError, RuntimeError, nats.errors.Error):
        await connection.close()


def _decoded_login(url: str) -> dict[str, str]:
    user, password = urlsplit(url).username or "", urlsplit(url).password
    if "%" not in f"{user}{password}":
        return {}
    return {"user": unquote(user), "password": unquote(password)} if password else {"token": unquote(user)}


def _tls(settings: Settings, servers: list[str]) -> ssl.SSLContext | None:
    if not (servers[0].startswith("tls:") or settings.nats_ca_file or settings.nats_cert_file):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.nats_ca_file)
        if settings.nats_cert_file:
            context.load_cert_chain(settings.nats_cert_file, password="")
    except OSError:
        raise SetupError(
            "Cannot load MAILRIG_NATS_CA_FILE or MAILRIG_NATS_CERT_FILE: give PEM files."
        ) from None
    return context


async def _connect(options: dict[str, Any]) -> Connection:
    connection, trouble = Connection(), _Trouble()
    connecting = asyncio.create_task(
        connection.connect(**options, error_cb=trouble.note, reconnected_cb=connection.tell_of_reconnect)
    )
    try:
        either: list[asyncio.Future[Any]] = [connecting, trouble.refusal]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if not connecting.done():
            raise trouble.refusal.result()
        connecting.result()
        connection.check_version()
    except BaseException as error:
        await stop(connecting)
        await disconnect(connection)
        if isinstance(error, nats.errors.Error):
            raise SetupError(f"NATS refused the connection ({error}): check MAILRIG_NATS_URL.") from error
        raise
    # From here on the servers are tried in turn, so the one that was just lost comes last.
    connection.options["dont_randomize"] = True
    return connection


class _Trouble:
    """Reconnecting fails ten times a second, so trouble is logged only now and then."""

    def __init__(self) -> None:
        self.refusal: asyncio.Future[SetupError] = asyncio.get_running_loop().create_future()
        self._quiet_until = time.monotonic() + 2

    async def note(self, error: Exception) -> None:
        if (refusal := _refusal(error)) and not self.refusal.done():
            self.refusal.set_result(refusal)
        if time.monotonic() > self._quiet_until:
            self._quiet_until = time.monotonic() + 10
            advice = str(refusal or "cannot reach NATS; check MAILRIG_NATS_URL")
            logger.warning(advice, reason=str(error) or repr(error))


def _refusal(error: Exception) -> SetupError | None:
    if "authorization violation" in str(error).lower():
        return _LoginRefused()
    if denial := _DENIAL.search(str(error)):
        return SetupError(f"NATS forbids the subject {denial[1]}. {EVERY_SUBJECT}.")
    if isinstance(error, ssl.SSLCertVerificationError):
        return SetupError(
            f"NATS's certificate is not trusted ({error.verify_message}): "
            "set MAILRIG_NATS_CA_FILE, and use a name that the certificate has."
        )
    if isinstance(error, nats.errors.SecureConnWantedError):
        return SetupError("NATS offers no TLS: turn it on there, or use `nats://` and no CA file.")
    return None
