"""`mailrig up`, with its default settings."""

import asyncio
import json
import re
import secrets
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

from bench.message import SUBJECT
from bench.targets import PATIENCE, PostingTarget, http_client, resident, running
from mailrig_runtime.blobs import spool
from mailrig_runtime.bus import Bus
from mailrig_runtime.settings import Settings

MAILRIG = str(Path(sys.executable).with_name("mailrig"))


class Mailrig(PostingTarget):
    name = "mailrig"
    flags: ClassVar[tuple[str, ...]] = ()

    settings: Settings
    org: str
    seconds_to_ready: float

    @classmethod
    @asynccontextmanager
    async def start(cls, data_dir: Path | None = None) -> AsyncIterator[Self]:
        with tempfile.TemporaryDirectory() as scratch:
            folder, began = data_dir or Path(scratch), time.perf_counter()
            ports = [f"--{purpose}-port=0" for purpose in ("http", "smtp", "metrics")]
            command = [MAILRIG, "up", f"--data-dir={folder}", *ports, *cls.flags]
            # Mail from loopback needs no DNS. If any were asked for, it would stay on this machine.
            async with running(command, folder, {"MAILRIG_DNS_SERVER": "127.0.0.1:9"}) as process:
                assert process.stdout
                await asyncio.wait_for(process.stdout.readuntil(b"is ready"), PATIENCE)
                seconds = time.perf_counter() - began
                found, instance = (_read(folder / name) for name in ("running.json", "instance.json"))
                async with http_client(found["url"], {"X-API-Key": instance["apiKey"]}) as http:
                    rig = cls(http, found["smtpPort"], process.pid)
                    rig.settings, rig.org = Settings(**found["settings"]), instance["organizationId"]
                    rig.seconds_to_ready = seconds
                    yield rig

    async def new_address(self, beside: str | None = None) -> str:
        if beside:
            return f"{secrets.token_hex(4)}+{beside}"
        async with self.http.post("/api/mailboxes", raise_for_status=True) as reply:
            return str((await reply.json())["address"])

    async def messages(self, address: str, **query: str | int) -> Any:
        return (await self.get("/api/messages", mailbox=mailbox_of(address), **query))["messages"]

    async def wait_until_listed(self, address: str, count: int) -> None:
        began = time.monotonic()
        await self.messages(address, wait=PATIENCE, min=count, limit=1, status="received")
        assert time.monotonic() - began < PATIENCE, "not all were listed"

    async def wait_for_html(self, address: str) -> str:
        (message,) = await self.messages(address, to=address, wait=PATIENCE, include="content")
        return str(message["content"]["html"])

    async def post(self, address: str, text: str, html: str) -> None:
        body = {"from": address, "to": address, "subject": SUBJECT, "text": text, "html": html}
        async with self.http.post("/api/send", json=body, raise_for_status=True) as reply:
            await reply.read()

    def own_memory(self) -> int:
        """Resident bytes without the three servers."""
        return resident([each for each in self.family() if Path(each.exe()).samefile(sys.executable)])

    async def spooled(self) -> tuple[int, int]:
        """The blobs in the spool, and their bytes."""
        async with Bus.connect(self.settings) as bus:
            state = (await bus.api(f"STREAM.INFO.{spool.STREAM}"))["state"]
        return state["messages"], state["bytes"]

    async def wait_until_archived(self) -> None:
        async with asyncio.timeout(4 * PATIENCE):
            while (await self.spooled())[0]:  # noqa: ASYNC110
                await asyncio.sleep(0.5)


class FlushingMailrig(Mailrig):
    name = "mailrig --fsync"
    flags = ("--fsync",)


def mailbox_of(address: str) -> str:
    return re.split("[+@]", address)[-2]


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())
