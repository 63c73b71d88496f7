"""A backup is a folder. MongoDB is not in it, since the log rebuilds that.

manifest.json       written last, so a backup without it is unfinished
streams/NAME        a JetStream snapshot
point.json          the waiting work, and what else it takes to restore to one point
blobs/KEY           each email, its template data, and each staged attachment
instance.json       the secret keys and first org of a `mailrig up`

Format 2 has no `point.json`: its jobs and its consumers are in snapshots. Format 1 also has the blobs of the
spool in a snapshot, and not among the files.
"""

import hashlib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mailrig_cli.embedded.data_dir import DataFolder, Instance, Stored
from mailrig_runtime.blobs import spool
from mailrig_runtime.blobs.store import is_our_key
from mailrig_runtime.errors import SetupError
from mailrig_runtime.jetstream import jobs, log, parking
from mailrig_runtime.jetstream.jobs import Waiting
from mailrig_runtime.jetstream.positions import Position
from mailrig_runtime.runtime import Runtime

FORMAT = 3
POINT = "point.json"
_STREAMS_BY_FORMAT = {
    1: (log.STREAM, jobs.STREAM, parking.STREAM, spool.STREAM),
    2: (log.STREAM, jobs.STREAM, parking.STREAM),
    3: (log.STREAM, parking.STREAM),
}


class Manifest(Stored):
    format: int = FORMAT
    created_at: str
    secret_key_check: str
    old_secret_key_checks: tuple[str, ...] = ()
    """Of those old keys that a stored secret still needs."""
    streams: dict[str, dict[str, Any]]
    checksums: dict[str, str]
    """The SHA-256 of each snapshot, and of `point.json`."""
    blobs: int
    blobs_checksum: str

    @property
    def events(self) -> int:
        return int(self.streams[log.STREAM]["state"]["messages"])

    @property
    def files(self) -> int:
        spooled = self.streams.get(spool.STREAM)
        return self.blobs + (int(spooled["state"]["messages"]) if spooled else 0)


class Point(Stored):
    began: int
    """The end of the log when the backup began."""
    positions: dict[str, Position]
    """Those of the reactions, from before the jobs were read."""
    jobs: list[Waiting]
    """From before the log's snapshot."""
    open_mailboxes: set[str]
    """From after it, like the rest."""
    lost_blobs: set[str]
    """The store lacked these, though nobody had erased them. Any other blob that is absent was erased."""
    summaries: dict[int, str]
    """By sequence, the events that stand in for what was compacted during the backup."""


class _Versioned(Stored):
    format: int


def open_backup(source: Path) -> tuple[Manifest, Instance | None]:
    """Checks that it is whole, before anything is written."""
    try:
        text = (source / "manifest.json").read_bytes()
        if _Versioned.model_validate_json(text).format > FORMAT:
            raise SetupError(f"{source} was written by a newer mailrig: upgrade this one.")
        manifest = Manifest.model_validate_json(text)
        found = checksums(source, manifest.format)
        damaged = [name for name in found if found[name] != manifest.checksums.get(name)]
        are_blobs_whole = blobs_checksum(source) == manifest.blobs_checksum
    except PermissionError as error:
        raise SetupError(f"Cannot read {error.filename}: run this as the backup's owner.") from None
    except (OSError, KeyError, ValidationError):
        raise SetupError(f"{source} is no finished backup: name a folder from `mailrig backup`.") from None
    if damaged or not are_blobs_whole:
        raise SetupError(f"The backup in {source} is damaged, in {damaged[0] if damaged else 'blobs'}.")
    instance = DataFolder(source).read("instance.json", Instance)
    return manifest, instance.apart_from_its_store() if instance else None


def key_checks(runtime: Runtime) -> tuple[str, ...]:
    """One for each secret key, the current key's first."""
    return runtime.signer("backup").signatures("secret key")


def checksums(backup: Path, of_format: int = FORMAT) -> dict[str, str]:
    paths = [backup / "streams" / name for name in _STREAMS_BY_FORMAT[of_format]]
    return {path.name: _checksum(path) for path in paths + ([backup / POINT] if of_format > 2 else [])}


def blobs_checksum(backup: Path) -> str:
    whole = hashlib.sha256()
    for key in sorted(keys_in(backup)):
        whole.update(key.encode() + hashlib.sha256((backup / "blobs" / key).read_bytes()).digest())
    return whole.hexdigest()


def keys_in(backup: Path) -> list[str]:
    keys = (path.relative_to(backup / "blobs").as_posix() for path in backup.glob("blobs/*/*/*"))
    return list(filter(is_our_key, keys))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
