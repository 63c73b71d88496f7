"""`mailrig up` with its mail in a MinIO on this machine, which must be on PATH."""

import asyncio
import secrets
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Self

import aiohttp
import psutil

from bench.rig import Mailrig
from bench.targets import free_ports, http_client, poll, running
from mailrig_runtime.blobs import spool
from mailrig_runtime.jetstream.bus import Bus


class MailrigOnMinio(Mailrig):
    """MinIO's processor time and memory count as its own."""

    name = "mailrig on MinIO"
    _minio: psutil.Process

    @classmethod
    @asynccontextmanager
    async def start(cls, data_dir: Path | None = None, **variables: str) -> AsyncIterator[Self]:
        address, password = f"127.0.0.1:{free_ports(1)[0]}", secrets.token_hex(16)
        with tempfile.TemporaryDirectory() as folder:
            command = ["minio", "server", "--quiet", f"--address={address}", f"{folder}/data"]
            environment = {"MINIO_ROOT_USER": "mailrig", "MINIO_ROOT_PASSWORD": password, "HOME": folder}
            environment |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
            async with running(command, Path(folder), environment) as minio:
                await poll(lambda: _is_ready(address))
                url = f"http://mailrig:{password}@{address}"
                async with super().start(data_dir, MAILRIG_S3_URL=url, **variables) as rig:
                    rig._minio = psutil.Process(minio.pid)
                    yield rig

    def family(self) -> list[psutil.Process]:
        return [*super().family(), self._minio]

    async def wait_until_settled(self) -> None:
        async with Bus.connect(self.settings) as bus:
            while (await bus.api(f"STREAM.INFO.{spool.STREAM}"))["state"]["messages"]:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        await super().wait_until_settled()


async def _is_ready(address: str) -> bool:
    with suppress(aiohttp.ClientError):
        async with http_client(f"http://{address}") as http, http.get("/minio/health/cluster") as reply:
            return reply.ok
    return False
