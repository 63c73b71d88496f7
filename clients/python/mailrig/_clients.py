"""The two clients. They differ only in how they carry out the same operations."""

import os

from mailrig._locating import locate
from mailrig._mail import AllMail, AsyncAllMail
from mailrig._mailboxes import AsyncMailbox, Mailbox
from mailrig._operations import Operations
from mailrig._steps import Awaiting, Blocking
from mailrig._typing import Self


class Client(Operations[Mailbox, AllMail], Blocking):
    """Talks to the instance at `url` or MAILRIG_URL, or else to the `mailrig up` in `data_dir`.

    `timeout` is the seconds that the server has to answer, on top of any wait. Threads may share a client.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        data_dir: str | os.PathLike[str] | None = None,
        timeout: float = 30,
    ) -> None:
        self._target = locate(url, api_key, data_dir)
        from mailrig._transports import Transport

        self._transport = Transport(self._target, timeout)

    def _mailbox(self, id: str, domain: str, only: str | None = None) -> Mailbox:
        return Mailbox(self._transport, id, domain, only)

    def _all_mail(self, stored_after: int | None = None) -> AllMail:
        return AllMail(self._transport, stored_after)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient(Operations[AsyncMailbox, AsyncAllMail], Awaiting):
    """`Client` for asyncio and trio: the same arguments, and the same methods as coroutines."""

    _keep_alive = True

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        data_dir: str | os.PathLike[str] | None = None,
        timeout: float = 30,
    ) -> None:
        self._target = locate(url, api_key, data_dir)
        from mailrig._transports import AsyncTransport

        self._transport = AsyncTransport(self._target, timeout, self._keep_alive)

    def _mailbox(self, id: str, domain: str, only: str | None = None) -> AsyncMailbox:
        return AsyncMailbox(self._transport, id, domain, only)

    def _all_mail(self, stored_after: int | None = None) -> AsyncAllMail:
        return AsyncAllMail(self._transport, stored_after)

    async def aclose(self) -> None:
        await self._transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()


class LooplessClient(AsyncClient):
    """Keeps no connection open, so it is tied to no event loop and needs no closing."""

    _keep_alive = False
