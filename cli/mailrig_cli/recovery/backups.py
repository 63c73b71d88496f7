"""A backup is a folder. MongoDB is not in it, since the log rebuilds that.

manifest.json       written last, so a backup without it is unfinished
streams/NAME        a JetStream snapshot
blobs/KEY           each email, its template data, and each staged attachment
instance.json       the secret key and first org of a `mailrig up`

Format 1 has the blobs of the spool in a snapshot, and not among the files.
"""

import asyncio
import hashlib
import os
from contextlib import aclosing, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mailrig_cli.embedded.data_dir import DataFolder, Instance, Stored
from mailrig_cli.progress import work_through
from mailrig_contracts import clock
from mailrig_contracts.events.emails import EmailStored
from mailrig_core.commands import Commands
from mailrig_core.secret_key import try_secret_key
from mailrig_runtime.blobs import spool
from mailrig_runtime.blobs.store import is_our_key
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream import jobs, log, parking, snapshots
from mailrig_runtime.jetstream.bus import JetStreamError
from mailrig_runtime.runtime import Runtime

FORMAT = 2
NOT_EMPTY = "There is data here already: restore into a new --data-dir, or onto empty servers."
# Work moves from the log to a job. Copied in that order, what is on its way over is found in the later place.
_STREAMS = (log.STREAM, jobs.STREAM, parking.STREAM)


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

    @property
    def files(self) -> int:
        spooled = self.streams.get(spool.STREAM)
        return self.blobs + (int(spooled["state"]["messages"]) if spooled else 0)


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
    runtime, saved = commands.runtime, set[str]()
    created_at = clock.to_iso(clock.now())

    def save(key: str, data: bytes | None) -> None:
        if data is not None and is_our_key(key):
            path = target / "blobs" / key
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            saved.add(key)

    async def download(key: str) -> None:
        save(key, await runtime.blobs.store.get(key))

    if not await runtime.log.end():
        raise SetupError("The event log is empty: check MAILRIG_NATS_URL, or pass another --data-dir.")
    await try_secret_key(runtime)
    await _ensure_spool(runtime)
    await _check_store(runtime)
    _prepare(target)
    streams = {name: await snapshots.save(runtime.bus, name, target / "streams" / name) for name in _STREAMS}
    # The spool first, since a blob reaches the bucket before it leaves the spool.
    if runtime.blobs.spool:
        async for key, data in runtime.blobs.spool.contents():
            save(key, data)
    # The bucket may be shared.
    keys = [key for org in await commands.orgs.all() for key in await runtime.blobs.store.keys(f"{org.id}/")]
    await work_through("Saving mail", [key for key in keys if is_our_key(key) and key not in saved], download)
    if folder:
        in_use = {"secret_key": runtime.settings.secret_key}
        DataFolder(target).write(
            "instance.json", folder.instance().apart_from_its_store().model_copy(update=in_use)
        )
    manifest = Manifest(
        created_at=created_at,
        secret_key_check=_check_of(runtime),
        streams=streams,
        checksums={name: _checksum(target, name) for name in _STREAMS},
        blobs=len(saved),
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
        streams = (*_STREAMS, spool.STREAM) if manifest.format == 1 else _STREAMS
        damaged = [name for name in streams if _checksum(source, name) != manifest.checksums.get(name)]
        are_blobs_whole = _blobs_checksum(source) == manifest.blobs_checksum
    except PermissionError as error:
        raise SetupError(f"Cannot read {error.filename}: run this as the backup's owner.") from None
    except (OSError, ValidationError):
        raise SetupError(f"{source} is no finished backup: name a folder from `mailrig backup`.") from None
    if damaged or not are_blobs_whole:
        raise SetupError(f"The backup in {source} is damaged, in {damaged[0] if damaged else 'blobs'}.")
    instance = DataFolder(source).read("instance.json", Instance)
    return manifest, instance.apart_from_its_store() if instance else None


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

    async def replace(name: str) -> None:
        with suppress(JetStreamError):
            await runtime.bus.api(f"STREAM.DELETE.{name}")
        await snapshots.restore(runtime.bus, name, source / "streams" / name, manifest.streams[name])

    await work_through("Restoring mail", _keys_in(source), upload)
    await check_empty(commands)
    if manifest.format == 1:
        # Only NATS can read a snapshot.
        await replace(spool.STREAM)
        unpacked = spool.Spool(runtime.bus, runtime.settings.spool_bytes)
        async for key, data in unpacked.contents():
            if is_our_key(key):
                await runtime.blobs.store.put(key, data)
        await unpacked.remove()
    await _ensure_spool(runtime)
    await asyncio.to_thread(os.sync)
    for name in reversed(_STREAMS):
        await replace(name)


class _Versioned(Stored):
    format: int


def _check_of(runtime: Runtime) -> str:
    return runtime.signer("backup").sign("secret key")


def _checksum(backup: Path, stream: str) -> str:
    with (backup / "streams" / stream).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


async def _ensure_spool(runtime: Runtime) -> None:
    """One that exists is left alone, since this shell's size for it may be less than what it holds."""
    if runtime.blobs.spool and not await runtime.blobs.spool.exists():
        await runtime.blobs.spool.declare()


async def _check_store(runtime: Runtime) -> None:
    """The wrong store would give a backup with no mail in it."""
    async with aclosing(runtime.log.events(EmailStored, "email.*.*.*")) as oldest_first:
        missing = 0
        async for _, email in oldest_first:
            if await runtime.blobs.get(email.blob.key) is not None:
                return
            if (missing := missing + 1) == 20:
                break
    if missing:
        raise SetupError(
            "This instance's mail is not in the store: check MAILRIG_S3_URL, or MAILRIG_BLOB_DIR."
        )


def _blobs_checksum(backup: Path) -> str:
    whole = hashlib.sha256()
    for key in sorted(_keys_in(backup)):
        whole.update(key.encode() + hashlib.sha256((backup / "blobs" / key).read_bytes()).digest())
    return whole.hexdigest()


def _keys_in(backup: Path) -> list[str]:
    keys = (path.relative_to(backup / "blobs").as_posix() for path in backup.glob("blobs/*/*/*"))
    return list(filter(is_our_key, keys))
