"""Mailpit and MailDev, where PATH has them: storing to disk, with no pruning, reverse DNS or update check."""

import asyncio
import itertools
import re
import shutil
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import ClassVar, Self

import aiohttp

from bench.targets import PostingTarget, Target, free_ports, http_client, poll, running

_NUMBERS = itertools.count()


class Peer(Target):
    program: ClassVar[str]
    version_arguments: ClassVar[tuple[str, ...]]
    _before = 0

    @classmethod
    def version(cls) -> str | None:
        if not shutil.which(cls.program):
            return None
        said = subprocess.run([cls.program, *cls.version_arguments], capture_output=True, text=True).stdout
        return next(iter(re.findall(r"\d+\.\d+\.\d+", said)), "unknown")

    @classmethod
    @abstractmethod
    def _set_up(cls, folder: Path, smtp_port: int, http_port: int) -> tuple[list[str], dict[str, str]]:
        """Its arguments and environment."""

    @abstractmethod
    async def _total(self) -> int: ...

    @abstractmethod
    async def _body_if_there(self, address: str) -> str | None:
        """In the one request that its API needs at least."""

    @classmethod
    @asynccontextmanager
    async def start(cls) -> AsyncIterator[Self]:
        smtp_port, http_port = free_ports(2)
        with tempfile.TemporaryDirectory() as folder:
            arguments, environment = cls._set_up(Path(folder), smtp_port, http_port)
            async with (
                running([cls.program, *arguments], Path(folder), environment) as process,
                http_client(f"http://127.0.0.1:{http_port}") as http,
            ):
                peer = cls(http, smtp_port, process.pid)
                await poll(peer._is_up)
                yield peer

    async def _is_up(self) -> bool:
        with suppress(OSError, aiohttp.ClientError):
            (await asyncio.open_connection("127.0.0.1", self.smtp_port))[1].close()
            return await self._total() == 0
        return False

    async def new_address(self, is_shared: bool = False) -> str:
        self._before = await self._total()
        return f"box{next(_NUMBERS):013}@mailrig.test"

    async def wait_until_listed(self, address: str, count: int) -> None:
        async def are_listed() -> bool:
            return await self._total() >= self._before + count

        await poll(are_listed)

    async def wait_for_body(self, address: str) -> str:
        return await poll(lambda: self._body_if_there(address))


class Mailpit(Peer, PostingTarget):
    name, program, version_arguments = "Mailpit", "mailpit", ("version", "--no-release-check")

    @classmethod
    def _set_up(cls, folder: Path, smtp_port: int, http_port: int) -> tuple[list[str], dict[str, str]]:
        places = [
            f"--database={folder}/mail.db",
            f"--smtp=127.0.0.1:{smtp_port}",
            f"--listen=127.0.0.1:{http_port}",
        ]
        return [*places, "--max=0", "--smtp-disable-rdns", "--disable-version-check", "--quiet"], {}

    async def _total(self) -> int:
        return int((await self.get("/api/v1/messages", limit=1))["total"])

    async def _body_if_there(self, address: str) -> str | None:
        with suppress(aiohttp.ClientResponseError):
            latest = await self.get("/api/v1/message/latest")
            return str(latest["HTML"] or latest["Text"]) if latest["To"][0]["Address"] == address else None
        return None

    async def search(self, word: str) -> int:
        return len((await self.get("/api/v1/search", query=word, limit=50))["messages"])


class MailDev(Peer):
    name, program, version_arguments = "MailDev", "maildev", ("--version",)

    @classmethod
    def _set_up(cls, folder: Path, smtp_port: int, http_port: int) -> tuple[list[str], dict[str, str]]:
        # It has no option for reverse DNS, so Node's own function is made to answer at once.
        (folder / "no-rdns.cjs").write_text('require("node:dns").reverse = (_, done) => done(null, []);')
        places = [f"--mail-directory={folder}/mail", f"--smtp={smtp_port}", f"--web={http_port}"]
        arguments = [*places, "--ip=127.0.0.1", "--web-ip=127.0.0.1", "--max-emails=0", "--silent"]
        return arguments, {"NODE_OPTIONS": f"--require={folder}/no-rdns.cjs"}

    async def _total(self) -> int:
        return int((await self.get("/api/email/summary", limit=1))["total"])

    async def _body_if_there(self, address: str) -> str | None:
        found = await self.get("/api/email", skip=self._before)
        return str(found[0].get("html") or found[0]["text"]) if found else None


PEERS = (Mailpit, MailDev)
