"""What the benchmark asks of a mail server, and how one is run: on loopback, in a folder of its own."""

import asyncio
import os
import socket
import tempfile
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, ExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import aiohttp
import psutil
from pydantic_core import from_json

from bench.messages import SENDER

# Longer than any step takes. It bounds a run in which something hangs.
PATIENCE = 300
_POLL_SECONDS = 0.001
T = TypeVar("T")
Post = Callable[[str, str, str, str], Awaitable[None]]
"""Takes the recipient, the subject, the text and the HTML."""


class Target(ABC):
    name: ClassVar[str]

    def __init__(self, http: aiohttp.ClientSession, smtp_port: int, pid: int) -> None:
        self.http = http
        self.smtp_port = smtp_port
        self._process = psutil.Process(pid)

    @classmethod
    @abstractmethod
    def start(cls) -> AbstractAsyncContextManager[Self]: ...

    @abstractmethod
    async def new_address(self, is_shared: bool = False) -> str:
        """One that has no mail yet: of a new mailbox, or else one that leads to the catch-all."""

    @abstractmethod
    async def wait_until_listed(self, address: str, count: int) -> None:
        """For the newest address."""

    @abstractmethod
    async def wait_for_body(self, address: str) -> str:
        """The HTML, or else the text, of the one mail for the newest address."""

    async def wait_until_settled(self) -> None:  # noqa: B027
        """Until all mail that is listed is also searchable, and in the place where it stays."""

    async def get(self, path: str, **query: str | int) -> Any:
        async with self.http.get(path, params=query or None, raise_for_status=True) as reply:
            return from_json(await reply.read())

    def family(self) -> list[psutil.Process]:
        return [self._process, *self._process.children(recursive=True)]

    def memory(self) -> int:
        """Resident bytes of all its processes."""
        return resident(self.family())

    def cpu_seconds(self) -> float:
        return sum(sum(each.cpu_times()[:2]) for each in self.family())

    async def come_to_rest(self) -> None:
        """Returns once it has all but stopped using the processor."""
        async with asyncio.timeout(PATIENCE):
            while True:
                before = self.cpu_seconds()
                await asyncio.sleep(0.5)
                if self.cpu_seconds() - before < 0.05:
                    return


class PostingTarget(Target):
    """One that also takes mail over HTTP, and searches."""

    @abstractmethod
    async def search(self, word: str) -> int:
        """How many of the shared mailbox's emails a first page of 50 has."""

    async def post(self, address: str, subject: str, text: str, html: str) -> None:
        """Through Mailpit's API, which catches the mail."""
        people = {"From": {"Email": SENDER}, "To": [{"Email": address}]}
        await self.post_json("/api/v1/send", people | {"Subject": subject, "Text": text, "HTML": html})

    async def send(self, address: str, subject: str, text: str, html: str) -> None:
        """Through the API that is its own."""
        await self.post(address, subject, text, html)

    async def post_json(self, path: str, body: object) -> None:
        async with self.http.post(path, json=body, raise_for_status=True) as reply:
            await reply.read()


def resident(processes: Sequence[psutil.Process]) -> int:
    total = 0
    for each in processes:
        with suppress(psutil.Error):
            total += each.memory_info().rss
    return total


def http_client(url: str, headers: Mapping[str, str] | None = None) -> aiohttp.ClientSession:
    """It asks for no compression, which would cost a server time and save none on loopback."""
    return aiohttp.ClientSession(
        url,
        headers={"Accept-Encoding": "identity", **(headers or {})},
        connector=aiohttp.TCPConnector(limit=0),
        timeout=aiohttp.ClientTimeout(2 * PATIENCE),
    )


@asynccontextmanager
async def running(
    command: Sequence[str], folder: Path, environment: Mapping[str, str]
) -> AsyncIterator[asyncio.subprocess.Process]:
    """Its log goes to a file, and it gets none of the user's own settings."""
    own = ("MAILRIG_", "MP_", "MAILDEV_", "MINIO_", "PYTHONDONTWRITEBYTECODE")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    with tempfile.TemporaryFile() as log:
        process = await asyncio.create_subprocess_exec(
            *command, cwd=folder, env={**inherited, **environment}, stdout=asyncio.subprocess.PIPE, stderr=log
        )
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.communicate()


async def poll(ask: Callable[[], Awaitable[T | None]]) -> T:
    async with asyncio.timeout(PATIENCE):
        while not (answer := await ask()):  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)
    return answer


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]
