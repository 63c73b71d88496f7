"""The way out through a smart host, on connections that are kept for the next message."""

import asyncio
import ssl
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from aiosmtplib import SMTP, SMTPResponseException

from mailrig_contracts.events.outcomes import Reply
from mailrig_runtime.outside.network import is_public
from mailrig_runtime.settings import Settings
from mailrig_sender.replies import Result, is_permanent, reply_of
from mailrig_sender.transaction import NETWORK_ERRORS, Parcel, greet, transact

_CONNECTIONS = 32
_IDLE_SECONDS = 20


class _Unusable(Exception):
    """The relay does not offer what its URL needs."""


class Relay:
    def __init__(self, url: str, settings: Settings) -> None:
        self._url = urlsplit(url)
        self._host = self._url.hostname or ""
        self._settings = settings
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self._idle: dict[SMTP, asyncio.TimerHandle] = {}
        self._tls = ssl.create_default_context()
        if "verify=false" in self._url.query:
            self._tls.check_hostname, self._tls.verify_mode = False, ssl.CERT_NONE

    async def deliver(self, parcel: Parcel) -> dict[str, Result]:
        async with self._turns:
            try:
                client = await self._reused() or await self._connect()
            except (*NETWORK_ERRORS, _Unusable) as error:
                return parcel.all(self._not_connected(error))
            try:
                results = await transact(
                    client, self._host, parcel, self._settings.send_timeout, is_relay=True
                )
            except BaseException:
                client.close()
                raise
            if client.is_connected:
                self._idle[client] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._drop, client)
            return results

    async def try_out(self) -> str | None:
        """Connects and logs in, and returns what went wrong."""
        try:
            client = await self._connect()
        except (*NETWORK_ERRORS, _Unusable) as error:
            return self._not_connected(error).reply.text
        with suppress(*NETWORK_ERRORS):
            await client.quit()
        client.close()
        return None

    def close(self) -> None:
        for client in list(self._idle):
            self._drop(client)

    def _drop(self, client: SMTP) -> None:
        self._idle.pop(client).cancel()
        if client.is_connected and client.transport:
            client.transport.write(b"QUIT\r\n")  # type: ignore[attr-defined]
        client.close()

    async def _reused(self) -> SMTP | None:
        """RSET finds a connection that has died, before it can cost a message an attempt."""
        while self._idle:
            client, timer = self._idle.popitem()
            timer.cancel()
            with suppress(*NETWORK_ERRORS):
                await client.rset(timeout=min(5, self._settings.send_timeout))
                return client
            client.close()
        return None

    async def _connect(self) -> SMTP:
        is_tls = self._url.scheme == "smtps"
        client = SMTP(
            hostname=self._host,
            port=self._url.port or (465 if is_tls else 587 if self._url.username else 25),
            local_hostname=self._settings.hostname or self._settings.domain,
            timeout=self._settings.send_timeout,
            use_tls=is_tls,
            start_tls=False,
            tls_context=self._tls,
        )
        try:
            await client.connect()
            await greet(client)
            is_plain_wanted = "starttls=false" in self._url.query
            if not is_tls and not is_plain_wanted and (is_tls := client.supports_extension("starttls")):
                await client.starttls()
                await greet(client)
            if self._url.username:
                if not is_tls and not is_plain_wanted and is_public(client.get_transport_info("peername")[0]):
                    raise _Unusable("it offers no STARTTLS, so the password was not sent")
                if not client.supports_extension("auth"):
                    raise _Unusable("it offers no AUTH")
                await client.login(unquote(self._url.username), unquote(self._url.password or ""))
        except BaseException:
            client.close()
            raise
        return client

    def _not_connected(self, error: Exception) -> Result:
        reply = reply_of(error, self._host)
        is_ours = isinstance(error, _Unusable | ssl.SSLCertVerificationError) or isinstance(
            error.__cause__, ssl.SSLCertVerificationError
        )
        if not (is_ours or is_permanent(reply)):
            return Result("deferred", reply)
        problem = reply.text if isinstance(error, SMTPResponseException) else str(error)
        text = f"The relay {self._host} cannot be used ({problem}): check MAILRIG_RELAY_URL"
        return Result("failed", Reply(code=reply.code, text=text, host=self._host))
