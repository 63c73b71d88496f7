"""A backup is a folder. MongoDB is not in it, since the log rebuilds that.

manifest.json       written last, so a backup without it is unfinished
streams/NAME        a JetStream snapshot
blobs/KEY           each object of the bucket
instance.json       the secret key and first org of a `mailrig up`
"""

import asyncio
import hashlib
import os
import re
from collections.abc import Awaitable, Callable, Sequence
from contextlib import aclosing, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mailrig_cli.embedded.data_dir import DataFolder, Instance, Stored
from mailrig_cli.recovery.progress import progress_bar
from mailrig_contracts import clock
from mailrig_contracts.events.emails import EmailStored
from mailrig_core.commands import Commands
from mailrig_core.secret_key import try_secret_key
from mailrig_runtime.blobs import spool
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream import jobs, log, parking, snapshots
from mailrig_runtime.jetstream.bus import JetStreamError
from mailrig_runtime.process.tasks import each_of
from mailrig_runtime.runtime import Runtime

FORMAT = 1
NOT_EMPTY = "There is data here already: restore into a new --data-dir, or onto empty servers."
# Work moves from the log to a job, and a blob from the spool to the bucket. Copied in that order, and the
# bucket last, what is on its way over is found in the later place.
_STREAMS = (log.STREAM, jobs.STREAM, parking.STREAM, spool.STREAM)
_OUR_KEY = re.compile(r"[\w-]+/[\w-]+/[\w-]+\.\w+", re.ASCII)


class Manifest(Stored):
    format: int = FORMAT
    created_at: str
    secret_key_check: str
    streams: dict[str, dict[str, Any]]
    checksums: dict[str, str]
    """The SHA-256 of each snapshot."""
    blobs: int
    blobs_checksum: str

    @property
    def events(self) -> int:
        return int(self.streams[log.STREAM]["state"]["messages"])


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


async def back_up(commands: Commands, target: Path, folder: DataFolder | None) -> Manifest:
    runtime, saved = commands.runtime, 0
    created_at = clock.to_iso(clock.now())

    async def download(key: str) -> None:
        nonlocal saved
        if (data := await runtime.blobs.store.get(key)) is not None:
            path = target / "blobs" / key
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            saved += 1

    if not await runtime.log.end():
        raise SetupError("The event log is empty: check MAILRIG_NATS_URL, or pass another --data-dir.")
    await try_secret_key(runtime)
    await _check_bucket(runtime)
    _prepare(target)
    if spool.STREAM not in (await runtime.bus.api("STREAM.NAMES"))["streams"]:
        # Only then, since this shell's size for it may be less than what it holds.
        await spool.Spool(runtime.bus, runtime.settings.spool_bytes).declare()
    streams = {name: await snapshots.save(runtime.bus, name, target / "streams" / name) for name in _STREAMS}
    # The bucket may be shared.
    keys = [key for org in await commands.orgs.all() for key in await runtime.blobs.store.keys(f"{org.id}/")]
    await _copy("Saving mail", list(filter(_OUR_KEY.fullmatch, keys)), download)
    if folder:
        in_use = {"secret_key": runtime.settings.secret_key}
        DataFolder(target).write("instance.json", folder.instance().model_copy(update=in_use))
    manifest = Manifest(
        created_at=created_at,
        secret_key_check=_check_of(runtime),
        streams=streams,
        checksums={name: _checksum(target, name) for name in _STREAMS},
        blobs=saved,
        blobs_checksum=_blobs_checksum(target),
    )
    await asyncio.to_thread(os.sync)
    DataFolder(target).write("manifest.json", manifest)
    return manifest


def open_backup(source: Path) -> tuple[Manifest, Instance | None]:
    """Checks that it is whole, before anything is written."""
    try:
        text = (source / "manifest.json").read_bytes()
        if _Versioned.model_validate_json(text).format > FORMAT:
            raise SetupError(f"{source} was written by a newer mailrig: upgrade this one.")
        manifest = Manifest.model_validate_json(text)
        damaged = [name for name in _STREAMS if _checksum(source, name) != manifest.checksums.get(name)]
        are_blobs_whole = _blobs_checksum(source) == manifest.blobs_checksum
    except PermissionError as error:
        raise SetupError(f"Cannot read {error.filename}: run this as the backup's owner.") from None
    except (OSError, ValidationError):
        raise SetupError(f"{source} is no finished backup: name a folder from `mailrig backup`.") from None
    if damaged or not are_blobs_whole:
        raise SetupError(f"The backup in {source} is damaged, in {damaged[0] if damaged else 'blobs'}.")
    return manifest, DataFolder(source).read("instance.json", Instance)


async def check_empty(commands: Commands) -> None:
    if await commands.runtime.log.end():
        raise SetupError(NOT_EMPTY)


async def restore(commands: Commands, source: Path, manifest: Manifest) -> None:
    """The log goes last, so a restore that broke off can be run again."""
    runtime = commands.runtime
    if _check_of(runtime) != manifest.secret_key_check:
        raise SetupError("The backup was made with another secret key: set MAILRIG_SECRET_KEY to that one.")

    async def upload(key: str) -> None:
        await runtime.blobs.store.put(key, (source / "blobs" / key).read_bytes())

    await _copy("Restoring mail", _keys_in(source), upload)
    await check_empty(commands)
    for name in reversed(_STREAMS):
        with suppress(JetStreamError):
            await runtime.bus.api(f"STREAM.DELETE.{name}")
        await snapshots.restore(runtime.bus, name, source / "streams" / name, manifest.streams[name])


class _Versioned(Stored):
    format: int


def _check_of(runtime: Runtime) -> str:
    return runtime.signer("backup").sign("secret key")


def _checksum(backup: Path, stream: str) -> str:
    with (backup / "streams" / stream).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


async def _check_bucket(runtime: Runtime) -> None:
    """The wrong bucket would give a backup with no mail in it."""
    async with aclosing(runtime.log.events(EmailStored, "email.*.*.*")) as oldest_first:
        missing = 0
        async for _, email in oldest_first:
            if await runtime.blobs.get(email.blob.key) is not None:
                return
            if (missing := missing + 1) == 20:
                break
    if missing:
        raise SetupError("The bucket does not hold this instance's mail: check MAILRIG_S3_URL.")


def _blobs_checksum(backup: Path) -> str:
    whole = hashlib.sha256()
    for key in sorted(_keys_in(backup)):
        whole.update(key.encode() + hashlib.sha256((backup / "blobs" / key).read_bytes()).digest())
    return whole.hexdigest()


def _keys_in(backup: Path) -> list[str]:
    keys = (path.relative_to(backup / "blobs").as_posix() for path in backup.glob("blobs/*/*/*"))
    return list(filter(_OUR_KEY.fullmatch, keys))


async def _copy(title: str, keys: Sequence[str], copy_one: Callable[[str], Awaitable[None]]) -> None:
    with progress_bar(title, len(keys)) as show:
        for start in range(0, len(keys), 64):
            await each_of(keys[start : start + 64], copy_one)
            show(start + 64)
