"""Takes a backup while the services work on. It only reads."""

import asyncio
import os
from contextlib import aclosing
from pathlib import Path
from typing import NamedTuple

from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_cli.progress import work_through
from mailrig_cli.recovery.backups import layout
from mailrig_cli.recovery.backups.layout import Manifest, Point
from mailrig_cli.recovery.backups.living import Living, open_mailboxes
from mailrig_contracts import clock
from mailrig_contracts.events.compaction import LogCompacted, UsageCompacted
from mailrig_core.commands import Commands
from mailrig_core.secret_key import key_use, try_secret_key
from mailrig_runtime.blobs.store import is_our_key
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream import log, parking, positions, snapshots
from mailrig_runtime.runtime import Runtime

# A reaction's consumer starts with the name of its service.
_REACTING = ("sender", "webhooks", "quota", "cleanup")
_MOST_MISSING = 20


class Saved(NamedTuple):
    manifest: Manifest
    lost_blobs: int


async def back_up(commands: Commands, target: Path, folder: DataFolder | None) -> Saved:
    runtime, bus, living = commands.runtime, commands.runtime.bus, Living(commands)
    if not await runtime.log.end():
        raise SetupError("The event log is empty: check MAILRIG_NATS_URL, or pass another --data-dir.")
    await try_secret_key(runtime)
    await ensure_spool(runtime)
    await _check_store(runtime, living)
    _prepare(target)
    old_key_checks, began = await _old_key_checks(runtime), await runtime.log.end()

    # Work moves from an event to a job, and ends parked or as an event. Copied in that order, none slips by.
    reached = await positions.read(bus, log.STREAM, _REACTING)
    waiting = await runtime.jobs.waiting()
    streams = {parking.STREAM: await snapshots.save(bus, parking.STREAM, target / "streams" / parking.STREAM)}
    created_at = clock.to_iso(clock.now())
    streams[log.STREAM] = await snapshots.save(bus, log.STREAM, target / "streams" / log.STREAM)
    for name, position in (await positions.read(bus, log.STREAM, _REACTING)).items():
        # A service that has started for the first time meanwhile.
        reached.setdefault(name, positions.Position(config=position.config, done_through=0))
    old_key_checks |= await _old_key_checks(runtime)
    summaries = {
        stored.sequence: stored.data.decode()
        for kind in (LogCompacted, UsageCompacted)
        async for stored in runtime.log.read(f"{kind.event}.>", began)
    }
    lost = await _save_blobs(runtime, living, target)
    point = Point(
        began=began,
        positions=reached,
        jobs=waiting,
        open_mailboxes=await open_mailboxes(runtime.log),
        lost_blobs=lost,
        summaries=summaries,
    )
    DataFolder(target).write(layout.POINT, point)
    if folder:
        in_use = runtime.settings.model_dump(include={"secret_key", "old_secret_keys"})
        DataFolder(target).write(
            "instance.json", folder.instance().apart_from_its_store().model_copy(update=in_use)
        )
    manifest = Manifest(
        created_at=created_at,
        secret_key_check=layout.key_checks(runtime)[0],
        old_secret_key_checks=tuple(sorted(old_key_checks)),
        streams=streams,
        checksums=layout.checksums(target),
        blobs=len(layout.keys_in(target)),
        blobs_checksum=layout.blobs_checksum(target),
    )
    await asyncio.to_thread(os.sync)
    DataFolder(target).write("manifest.json", manifest)
    return Saved(manifest, len(lost))


async def ensure_spool(runtime: Runtime) -> None:
    """One that exists is left alone, since this shell's size for it may be less than what it holds."""
    if runtime.blobs.spool and not await runtime.blobs.spool.exists():
        await runtime.blobs.spool.declare()


async def _check_store(runtime: Runtime, living: Living) -> None:
    """The wrong store would give a backup with no mail in it."""
    missing = 0
    async with aclosing(living.blobs()) as oldest_first:
        async for blob in oldest_first:
            if await runtime.blobs.get(blob.key) is not None:
                return
            if (missing := missing + await living.is_lost(blob)) == _MOST_MISSING:
                break
    if missing:
        raise SetupError(
            "This instance's mail is not in the store: check MAILRIG_S3_URL, or MAILRIG_BLOB_DIR."
        )


def _prepare(target: Path) -> None:
    try:
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        if any(target.iterdir()):
            raise SetupError(f"{target} is not empty: name a new folder.")
        # It will hold everyone's mail.
        os.umask(0o077)
        (target / "streams").mkdir()
    except OSError as error:
        raise SetupError(f"Cannot write in {target} ({str(error.strerror).lower()}).") from None


async def _old_key_checks(runtime: Runtime) -> set[str]:
    if not runtime.settings.old_secret_keys:
        return set()
    return {layout.key_checks(runtime)[key] for key in (await key_use(runtime)).by_key if key}


async def _save_blobs(runtime: Runtime, living: Living, target: Path) -> set[str]:
    """Returns the keys of those that are lost."""
    wanted = {blob.key: blob async for blob in living.blobs() if is_our_key(blob.key)}
    lost = set[str]()

    async def save(key: str) -> None:
        if (data := await runtime.blobs.get(key)) is not None:
            path = target / "blobs" / key
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        elif await living.is_lost(wanted[key]):
            lost.add(key)

    await work_through("Saving mail", list(wanted), save)
    return lost
