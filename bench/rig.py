"""`mailrig up`, with its default settings."""

import asyncio
import json
import secrets
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

from bench.targets import PATIENCE, PostingTarget, http_client, resident, running
from mailrig_runtime.settings import Settings

MAILRIG = str(Path(sys.executable).with_name("mailrig"))


class Mailrig(PostingTarget):
    name = "mailrig"
    flags: ClassVar[tuple[str, ...]] = ()

    settings: Settings
    org: str
    catch_all: str
    data_dir: Path
    seconds_to_ready: float

    @classmethod
    @asynccontextmanager
    async def start(cls, data_dir: Path | None = None, **variables: str) -> AsyncIterator[Self]:
        with tempfile.TemporaryDirectory() as scratch:
            folder, began = data_dir or Path(scratch), time.perf_counter()
            ports = [f"--{purpose}-port=0" for purpose in ("http", "smtp", "metrics")]
            command = [MAILRIG, "up", f"--data-dir={folder}", *ports, *cls.flags]
            # Mail from loopback needs no DNS. If any were asked for, it would stay on this machine.
            async with running(command, folder, {"MAILRIG_DNS_SERVER": "127.0.0.1:9"} | variables) as process:
                assert process.stdout
                await asyncio.wait_for(process.stdout.readuntil(b"is ready"), PATIENCE)
                seconds = time.perf_counter() - began
                found, instance = (_read(folder / name) for name in ("running.json", "instance.json"))
                async with http_client(found["url"], {"X-API-Key": instance["apiKey"]}) as http:
                    rig = cls(http, found["smtpPort"], process.pid)
                    rig.settings, rig.org = Settings(**found["settings"]), instance["organizationId"]
                    rig.catch_all, rig.data_dir, rig.seconds_to_ready = instance["catchAll"], folder, seconds
                    yield rig

    async def new_address(self, is_shared: bool = False) -> str:
        if is_shared:
            return f"{secrets.token_hex(4)}@example.com"
        async with self.http.post("/api/mailboxes", raise_for_status=True) as reply:
            return str((await reply.json())["address"])

    async def messages(self, address: str, **query: str | int) -> Any:
        return (await self.get("/api/messages", mailbox=self.mailbox_of(address), **query))["messages"]

    async def wait_until_listed(self, address: str, count: int) -> None:
        began = time.monotonic()
        await self.messages(address, wait=PATIENCE, min=count, limit=1, status="received")
        assert time.monotonic() - began < PATIENCE, "not all were listed"

    async def wait_for_body(self, address: str) -> str:
        (message,) = await self.messages(address, to=address, wait=PATIENCE, include="content")
        return str(message["content"]["html"] or message["content"]["text"])

    async def search(self, word: str) -> int:
        return len(await self.messages(self.catch_all, q=word, limit=50, include="preview"))

    async def wait_until_settled(self) -> None:
        # A search waits for its projection. Nearly every mail has this letter, so the page fills at once.
        assert (await self.get("/api/messages", mailbox="*", q="e", limit=1))["messages"]

    async def send(self, address: str, subject: str, text: str, html: str) -> None:
        body = {"from": address, "to": address, "subject": subject, "text": text, "html": html}
        await self.post_json("/api/send", body)

    def own_memory(self) -> int:
        """Resident bytes without NATS and MongoDB."""
        return resident([each for each in self.family() if Path(each.exe()).samefile(sys.executable)])

    def mailbox_of(self, address: str) -> str:
        return address.partition("@")[0] if address.endswith("@mailrig.test") else self.catch_all


class FlushingMailrig(Mailrig):
    name = "mailrig --fsync"
    flags = ("--fsync",)


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())
