"""What is measured: `mailrig up` with its default settings, in a folder of its own."""

import asyncio
import json
import os
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import aiohttp
import psutil


class Mailrig:
    def __init__(self, http: aiohttp.ClientSession, smtp_port: int, pid: int) -> None:
        self._process = psutil.Process(pid)
        self._http = http
        self.smtp_port = smtp_port

    @classmethod
    @asynccontextmanager
    async def start(cls) -> AsyncIterator["Mailrig"]:
        with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile() as log:
            ports = [f"--{purpose}-port=0" for purpose in ("http", "smtp", "metrics")]
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", "mailrig_cli", "up", f"--data-dir={name}", *ports),
                env={key: value for key, value in os.environ.items() if not key.startswith("MAILRIG_")},
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
            )
            try:
                assert process.stdout
                await process.stdout.readuntil(b"is ready")
                running, instance = (_read(name, file) for file in ("running.json", "instance.json"))
                headers = {"X-API-Key": instance["apiKey"]}
                async with aiohttp.ClientSession(
                    running["url"], headers=headers, raise_for_status=True
                ) as http:
                    yield cls(http, running["smtpPort"], process.pid)
            finally:
                process.terminate()
                await process.wait()

    def memory(self) -> int:
        """Resident bytes of mailrig's own processes."""
        family = [self._process, *self._process.children(recursive=True)]
        return sum(each.memory_info().rss for each in family if "python" in each.exe())

    async def fetch_content(self, address: str) -> None:
        query = {"mailbox": address.partition("@")[0], "include": "content"}
        async with self._http.get("/api/messages", params=query) as reply:
            await reply.read()

    async def new_address(self) -> str:
        async with self._http.post("/api/mailboxes") as reply:
            return str((await reply.json())["address"])

    async def wait_until_listed(self, address: str, count: int) -> None:
        await self._messages(address, min=count, limit=1)

    async def wait_for_html(self, address: str) -> str:
        return str((await self._messages(address, include="content"))[0]["content"]["html"])

    async def _messages(self, address: str, **query: str | int) -> Any:
        query |= {"mailbox": address.partition("@")[0], "wait": 120}
        async with self._http.get("/api/messages", params=query) as reply:
            return (await reply.json())["messages"]


def _read(folder: str, name: str) -> Any:
    return json.loads(Path(folder, name).read_bytes())
