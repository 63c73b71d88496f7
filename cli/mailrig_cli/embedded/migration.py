"""Brings a data folder to format 2, or lets it change its store.

Format 1 kept mail in SeaweedFS, in `s3/`, and in the spool. All of that is copied and compared first. Then
one write of `instance.json` makes the change, and only after it are the old copies removed. A start that
is killed before that write leaves a folder of format 1, and one killed after it leaves only the removal.
"""

import asyncio
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from mailrig_cli.embedded.data_dir import FORMAT, DataFolder
from mailrig_cli.embedded.mail_store import BUCKET, OWN_FOLDER, MailIsElsewhere, blob_dir_of, place_of
from mailrig_cli.embedded.seaweed import start_s3
from mailrig_cli.embedded.servers import Servers
from mailrig_cli.operator import connected
from mailrig_cli.progress import work_through
from mailrig_contracts import subjects
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.catalog import NewerEvent
from mailrig_contracts.events.emails import EmailStored
from mailrig_contracts.limits import MIB
from mailrig_core.commands import Commands
from mailrig_runtime.blobs.bucket import Bucket
from mailrig_runtime.blobs.flushing import flush
from mailrig_runtime.blobs.spool import Spool
from mailrig_runtime.blobs.store import is_our_key
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.process.logging import configure_logging
from mailrig_runtime.settings import Settings

_BLOCK = 4096
_ROOM_FOR_THE_SERVERS = 64 * MIB
_SEAWEED_START_SECONDS = 120
# A store that has none of this many of the newest blobs is the wrong one. One that lacks a few has lost them.
_NEWEST = 20


def migrate(folder: DataFolder, settings: Settings) -> None:
    instance, place = folder.instance(), place_of(folder, settings)
    if instance.format < FORMAT and settings.s3_url and not (folder.path / "s3").exists():
        # It has never had another store than a bucket by URL.
        _note(folder, format=FORMAT, store=place)
        return
    configure_logging("error")
    with Servers(folder) as servers:
        provided = {
            "nats_url": settings.nats_url or servers.start_nats(fsync=True, wait=True),
            "blob_dir": None if settings.s3_url else blob_dir_of(folder, settings),
            # The disk is flushed once, at the end.
            "blob_fsync": False,
        }
        try:
            asyncio.run(_run(servers, settings.model_copy(update=provided)))
        except (Unavailable, NewerEvent) as error:
            problem = str(error).rstrip(".")
            raise SetupError(
                f"Cannot open the mail of {folder.path}: {problem}. Nothing is lost: mend that and retry."
            ) from None


async def _run(servers: Servers, settings: Settings) -> None:
    async with connected(settings) as commands:
        migration = _Migration(servers, commands)
        await migration.remove_old_copies()
        if (migration.before.format, migration.before.store) != (FORMAT, migration.place):
            await migration.change_store()
            await migration.remove_old_copies()


class _Migration:
    def __init__(self, servers: Servers, commands: Commands) -> None:
        self._servers, self._folder, self._commands = servers, servers.folder, commands
        self._store, self._settings = commands.runtime.blobs.store, commands.settings
        self._spool = Spool(commands.runtime.bus, commands.settings.spool_bytes)
        self._seaweed_dir = self._folder.path / "s3"
        self.before, self.place = self._folder.instance(), place_of(self._folder, self._settings)

    async def change_store(self) -> None:
        target = self._settings.blob_dir
        has_seaweed = self.before.format < FORMAT and self._seaweed_dir.exists()
        if has_seaweed and self.before.api_key and not await self._commands.runtime.log.end():
            raise MailIsElsewhere(
                f"{self._folder.path} ran with another event log than this empty one: set MAILRIG_NATS_URL "
                f"as it was then, or delete {self._seaweed_dir} if its mail is not wanted."
            )
        sizes, spooled = await self._sizes_in_the_log(), {key async for key, _ in self._spool.contents()}
        orgs = await self._commands.orgs.all()
        present = {key for org in orgs for key in await self._store.keys(f"{org.id}/")}
        bucket, in_bucket = None, set[str]()
        if target and has_seaweed:
            _check_room(target, [size for key, size in sizes.items() if key not in present])
            _say(f"Upgrading {self._folder.path}: its mail moves into {target}. This happens once.")
            bucket, in_bucket = await self._open_seaweed()
        lacking = self._check_holds([key for key in sizes if key not in spooled], present | in_bucket)
        unread = []
        if target:
            if bucket:
                # An attempt that broke off may have left drafts, and mail that has been erased since.
                await self._store.delete(sorted(present - sizes.keys() - in_bucket - spooled))
            unread = await self._copy(bucket, in_bucket, spooled)
            await flush(str(target))
        if lacking:
            _say(f"{lacking:,} emails or attachments have no bytes in {self._where(self.place)}.")
        if unread:
            kept = self._folder.path / "s3.damaged"
            _say(f"{len(unread):,} files cannot be read, such as {unread[0]}. The old data stays in {kept}.")
            self._stop_seaweed()
            self._seaweed_dir.rename(kept)
        _note(self._folder, format=FORMAT, store=self.place, has_old_copies=bool(target))

    async def remove_old_copies(self) -> None:
        if self._folder.instance().has_old_copies:
            # Or else a power cut could undo the change, and keep the removal.
            await flush(str(self._folder.path))
            await self._spool.remove()
            self._stop_seaweed()
            try:
                with suppress(FileNotFoundError):
                    await asyncio.to_thread(shutil.rmtree, self._seaweed_dir)
            except OSError as error:
                raise SetupError(
                    f"The mail has moved, but {self._seaweed_dir} cannot be removed "
                    f"({str(error.strerror or error).lower()}): remove it yourself."
                ) from None
            _note(self._folder, has_old_copies=False)

    async def _sizes_in_the_log(self) -> dict[str, int]:
        """By key. The newest email is last."""
        return {
            event.blob.key: event.blob.size
            for owners in (f"{AttachmentStaged.event}.>", subjects.STORED_EMAILS)
            async for _, event in self._commands.runtime.log.events(Event, owners)
            if isinstance(event, EmailStored | AttachmentStaged)
        }

    async def _open_seaweed(self) -> tuple[Bucket, set[str]]:
        url = start_s3(self._servers)
        bucket = Bucket(url, self._settings.server_timeout)
        deadline = asyncio.get_running_loop().time() + _SEAWEED_START_SECONDS
        while True:
            try:
                return bucket, set(filter(is_our_key, await bucket.keys("")))
            except Unavailable:
                self._servers.check_started()
                if asyncio.get_running_loop().time() > deadline:
                    raise

    def _stop_seaweed(self) -> None:
        """It has only been read from, and would take seconds to stop by itself."""
        for child in self._servers.children:
            if child.name == "s3":
                child.process.kill()
                child.process.wait()

    def _check_holds(self, wanted: list[str], found: set[str]) -> int:
        """Refuses the wrong store, and returns how many blobs the right one has lost."""
        lacking = sum(key not in found for key in wanted)
        was, is_bucket = self.before.store, self.place.startswith(BUCKET)
        is_another_kind = was is not None and was.startswith(BUCKET) != is_bucket
        if not lacking or not (is_another_kind or found.isdisjoint(wanted[-_NEWEST:])):
            return lacking
        if was is None:
            advice = (
                "unset MAILRIG_S3_URL" if is_bucket else "set MAILRIG_S3_URL to the bucket that it ran with"
            )
        elif was.startswith(BUCKET):
            advice = f"set MAILRIG_S3_URL to the bucket {was.removeprefix(BUCKET)}"
        else:
            steps = ["unset MAILRIG_S3_URL"] if is_bucket else []
            if was != OWN_FOLDER:
                steps.append(f"set MAILRIG_BLOB_DIR to {was}")
            elif not is_bucket:
                steps.append("unset MAILRIG_BLOB_DIR")
            advice = " and ".join(steps)
        raise MailIsElsewhere(
            f"The mail of {self._folder.path} is not in {self._where(self.place)}, which lacks "
            f"{lacking:,} of its {len(wanted):,} files: {advice}. To change the store, run `mailrig backup` "
            "with the old setting, and `mailrig restore` into a new --data-dir with the new one."
        )

    def _where(self, place: str) -> str:
        return place if place.startswith(BUCKET) else str(self._folder.path / place)

    async def _copy(self, bucket: Bucket | None, in_bucket: set[str], spooled: set[str]) -> list[str]:
        """Returns the keys that SeaweedFS lists and has no bytes for, as after a power cut."""
        unread: list[str] = []

        async def copy(key: str) -> None:
            data = await self._spool.get(key) if key in spooled else None
            if data is None and bucket:
                with suppress(Unavailable):
                    data = await bucket.get(key)
            if data is None:
                self._servers.check_started()
                unread.append(key)
            elif await self._store.get(key) != data:
                await self._store.put(key, data)
                if await self._store.get(key) != data:
                    raise Unavailable(f"the copy of {key} differs from it, so the disk may be failing")

        if keys := sorted(in_bucket | spooled):
            await work_through("Moving mail", keys, copy, or_lines=True)
        if again := unread.copy():
            unread.clear()
            await work_through("Trying again", again, copy, or_lines=True)
        if unread and (in_bucket <= set(unread) or not spooled.isdisjoint(unread)):
            raise Unavailable(f"{unread[0]} cannot be read, and the logs in its folder may say why")
        return unread


def _check_room(target: Path, sizes: list[int]) -> None:
    # A file wastes part of a block, and may have a folder to itself.
    needed = sum(sizes) + 2 * _BLOCK * len(sizes) + _ROOM_FOR_THE_SERVERS
    if (free := shutil.disk_usage(target).free) < needed:
        raise SetupError(
            f"This release moves the mail into {target}, which needs {needed // MIB:,} MiB there, and "
            f"{free // MIB:,} MiB are free: make room, or set MAILRIG_BLOB_DIR to a folder on another disk."
        )


def _note(folder: DataFolder, **changes: object) -> None:
    folder.write("instance.json", folder.instance().model_copy(update=changes))


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
