"""Runs an operator's command against the log, wherever that is."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.embedded.mail_store import MailIsElsewhere, blob_dir_of, is_still_to_migrate, settle_store
from mailrig_cli.embedded.servers import Servers
from mailrig_contracts.events.catalog import NewerEvent
from mailrig_core.commands import Commands
from mailrig_core.errors import Refusal
from mailrig_runtime.errors import SetupError
from mailrig_runtime.process.logging import configure_logging
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Required, Settings, load_settings
from mailrig_runtime.signing import WrongSecretKey

T = TypeVar("T")


def operate(
    data_dir: Path | None,
    command: Callable[[Commands], Awaitable[T]],
    needs: Collection[Required] = (),
    to_restore: bool = False,
) -> T:
    configure_logging("error")
    with settings_for(data_dir, needs) as settings:
        return asyncio.run(_run(settings, command, to_restore))


def local_folder(data_dir: Path | None) -> DataFolder | None:
    """The data folder that a command is about, or None if it is about the environment's servers."""
    return DataFolder(data_dir) if data_dir or not load_settings().nats_url else None


@contextmanager
def settings_for(data_dir: Path | None, needs: Collection[Required] = ()) -> Iterator[Settings]:
    """Those of the `up` that runs on the folder, or the environment's. Else the servers are started for this.

    NATS is always among the needs.
    """
    settings, folder = load_settings(), local_folder(data_dir)
    if folder and (running := folder.running()):
        # A bucket or an old key that only this shell names is not one that this `up` has.
        theirs = load_settings(**{"old_secret_keys": (), **running.settings})
        yield theirs.model_copy(update={"s3_url": running.settings.get("s3_url")})
    elif folder is None:
        yield settings
    else:
        with folder.claimed(), ExitStack() as stack:
            if "s3_url" in needs:
                settle_store(folder, settings)
            elif not settings.s3_url and is_still_to_migrate(folder):
                # A command that reads no mail works wherever that is.
                with suppress(MailIsElsewhere):
                    settle_store(folder, settings)
            servers = stack.enter_context(Servers(folder))
            provided = {}
            if "mongo_url" in needs and not settings.mongo_url:
                provided["mongo_url"] = servers.start_mongo()
            if not settings.s3_url:
                provided["blob_dir"] = str(blob_dir_of(folder, settings))
            yield load_settings(
                nats_url=settings.nats_url or servers.start_nats(fsync=True, wait=True),
                **folder.secret_keys(settings),
                **provided,
            )


@asynccontextmanager
async def connected(settings: Settings, to_restore: bool = False) -> AsyncIterator[Commands]:
    """Unlike a service, a command gives up."""
    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(settings.server_timeout):
                runtime = await stack.enter_async_context(Runtime.connect(settings, to_restore))
        except TimeoutError:
            raise SetupError("NATS with JetStream is not answering: check MAILRIG_NATS_URL.") from None
        yield Commands(runtime)


async def _run(settings: Settings, command: Callable[[Commands], Awaitable[T]], to_restore: bool) -> T:
    async with connected(settings, to_restore) as commands:
        try:
            return await command(commands)
        except (Refusal, WrongSecretKey) as error:
            raise SetupError(f"{error}.") from None
        except NewerEvent as error:
            raise SetupError(str(error)) from None
