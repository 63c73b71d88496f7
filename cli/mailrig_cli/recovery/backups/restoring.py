"""Puts a backup onto empty servers. One that broke off can be run again."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

from mailrig_cli.progress import work_through
from mailrig_cli.recovery.backups import layout
from mailrig_cli.recovery.backups.layout import Manifest, Point
from mailrig_cli.recovery.backups.pruning import prune
from mailrig_cli.recovery.backups.resuming import resume
from mailrig_cli.recovery.backups.saving import ensure_spool
from mailrig_core.commands import Commands
from mailrig_runtime.blobs import spool
from mailrig_runtime.blobs.store import is_our_key
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream import jobs, log, parking, snapshots
from mailrig_runtime.jetstream.bus import JetStreamError
from mailrig_runtime.runtime import Runtime

NOT_EMPTY = "There is data here already: restore into a new --data-dir, or onto empty servers."


async def check_empty(commands: Commands) -> None:
    if await commands.runtime.log.end() and not await commands.runtime.is_half_restored():
        raise SetupError(NOT_EMPTY)


async def restore(commands: Commands, source: Path, manifest: Manifest) -> None:
    runtime, keys = commands.runtime, layout.keys_in(source)
    _check_secret_keys(runtime, manifest)

    async def upload(key: str) -> None:
        await runtime.blobs.store.put(key, (source / "blobs" / key).read_bytes())

    async def replace(name: str) -> None:
        await _delete_stream(runtime, name)
        await snapshots.restore(runtime.bus, name, source / "streams" / name, manifest.streams[name])

    await work_through("Restoring mail", keys, upload)
    await check_empty(commands)
    await runtime.set_half_restored(True)
    if manifest.format == 1:
        # Only NATS can read a snapshot.
        await replace(spool.STREAM)
        await _empty_spool(runtime)
    await ensure_spool(runtime)
    await asyncio.to_thread(os.sync)
    await replace(parking.STREAM)
    await replace(log.STREAM)
    if manifest.format < 3:
        await replace(jobs.STREAM)
    else:
        await _delete_stream(runtime, jobs.STREAM)
        await runtime.jobs.declare()
        # The backup may be from a release with fewer kinds of event.
        await runtime.log.declare()
        point = Point.model_validate_json((source / layout.POINT).read_bytes())
        await prune(commands, point, set(keys))
        await resume(commands, point)
    await runtime.set_half_restored(False)


def _check_secret_keys(runtime: Runtime, manifest: Manifest) -> None:
    at_hand = set(layout.key_checks(runtime))
    if manifest.secret_key_check not in at_hand:
        raise SetupError(
            "The backup was made with another secret key:"
            " set MAILRIG_SECRET_KEY to that one, or add it to MAILRIG_OLD_SECRET_KEYS."
        )
    if not at_hand.issuperset(manifest.old_secret_key_checks):
        raise SetupError(
            "The backup was made during a rotation: add the old keys of that time to MAILRIG_OLD_SECRET_KEYS."
        )


async def _delete_stream(runtime: Runtime, name: str) -> None:
    with suppress(JetStreamError):
        await runtime.bus.api(f"STREAM.DELETE.{name}")


async def _empty_spool(runtime: Runtime) -> None:
    unpacked = spool.Spool(runtime.bus, runtime.settings.spool_bytes)
    async for key, data in unpacked.contents():
        if is_our_key(key):
            await runtime.blobs.store.put(key, data)
    await unpacked.remove()
