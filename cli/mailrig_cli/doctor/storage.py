"""Checks the catch-all, and says how much space the mail takes."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_contracts.limits import MIB
from mailrig_core.commands import Commands
from mailrig_runtime.jetstream import log

_LITTLE_ROOM = 1024 * MIB
_PARTS = {"blobs": "mail", "nats": "the log", "mongo": "the database"}


async def check_catch_all(commands: Commands, folder: DataFolder | None) -> Findings:
    mailbox_id = commands.settings.catch_all or (folder.instance().catch_all if folder else None)
    if not mailbox_id:
        yield Finding("Catch-all", "skipped", "MAILRIG_CATCH_ALL is not set, so mail must name a mailbox")
        return
    refused = "so mail that names no mailbox gets 550"
    if not (mailbox := await commands.mailboxes.find(mailbox_id)):
        fix = "Set MAILRIG_CATCH_ALL to a mailbox's id. Without it, `mailrig up` makes one when it starts."
        yield Finding("Catch-all", "failed", f"{mailbox_id} does not exist, {refused}", fix)
    elif not mailbox.enabled:
        fix = f"Enable it in the inbox, or with POST /api/mailboxes/{mailbox_id}/enable."
        yield Finding("Catch-all", "failed", f"{mailbox_id} is disabled, {refused}", fix)
    elif mailbox.faults_left:
        fix = f"Clear it with DELETE /api/mailboxes/{mailbox_id}/faults."
        yield Finding("Catch-all", "warning", f"{mailbox_id} has a fault set", fix)
    else:
        yield Finding("Catch-all", "ok", f"{mailbox_id} takes mail")


async def check_space(commands: Commands, folder: DataFolder | None) -> Findings:
    runtime = commands.runtime
    emails = sum((await runtime.log.counts("email.received.>")).values())
    sizes = {"the log": (await runtime.bus.api(f"STREAM.INFO.{log.STREAM}"))["state"]["bytes"]}
    for name, part in _PARTS.items():
        if folder and (folder.path / name).is_dir():
            sizes[part] = _on_disk(folder.path / name)
    parts = ", ".join(f"{size / 1e6:,.1f} MB for {part}" for part, size in sizes.items())
    yield Finding("Space", "ok", f"{emails:,} received emails; {parts}")


def check_disk(folder: DataFolder) -> Finding:
    free = shutil.disk_usage(folder.path).free
    detail = f"{free / 2**30:,.1f} GiB free in {folder.path}"
    if free < _LITTLE_ROOM:
        return Finding(
            "Disk", "warning", detail, "Make room, or set MAILRIG_RETENTION or MAILRIG_MAX_MESSAGES."
        )
    return Finding("Disk", "ok", detail)


def _on_disk(path: Path) -> int:
    total = 0
    for folder, _, names in os.walk(path):
        for name in names:
            with suppress(OSError):
                total += Path(folder, name).stat().st_blocks * 512
    return total
