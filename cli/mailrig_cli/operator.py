"""Runs an operator's command against the log, wherever that is."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.servers import Servers
from mailrig_core.commands import Commands
from mailrig_core.errors import Refusal
from mailrig_runtime.errors import SetupError
from mailrig_runtime.logs import configure_logging
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings, load_settings
from mailrig_runtime.signing import WrongSecretKey

T = TypeVar("T")


def operate(data_dir: Path | None, command: Callable[[Commands], Awaitable[T]]) -> T:
    configure_logging("error")
    with _settings_for(data_dir) as settings:
        return asyncio.run(_run(settings, command))


@contextmanager
def _settings_for(data_dir: Path | None) -> Iterator[Settings]:
    """Those of the `up` that runs on the folder, or the environment's; else NATS is started for this."""
    settings, folder = load_settings(), DataFolder(data_dir)
    running = folder.running() if data_dir or not settings.nats_url else None
    if running:
        yield load_settings(**running.settings)
    elif settings.nats_url:
        yield settings
    else:
        with folder.claimed(), Servers(folder) as servers:
            secret_key = settings.secret_key or folder.instance().secret_key
            yield load_settings(nats_url=servers.start_nats(fsync=True, wait=True), secret_key=secret_key)


async def _run(settings: Settings, command: Callable[[Commands], Awaitable[T]]) -> T:
    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(settings.server_timeout):
                runtime = await stack.enter_async_context(Runtime.connect(settings))
        except TimeoutError:
            raise SetupError("NATS with JetStream is not answering: check MAILRIG_NATS_URL.") from None
        try:
            return await command(Commands(runtime))
        except (Refusal, WrongSecretKey) as error:
            raise SetupError(f"{error}.") from None
