"""`mailrig rebuild`, `parked`, `backup` and `restore`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mailrig_cli.commands.operating import operate_on_data
from mailrig_cli.commands.options import DataDir, Json
from mailrig_cli.lean import import_leanly
from mailrig_cli.tables import print_json, print_table
from mailrig_runtime.errors import SetupError

if TYPE_CHECKING:
    from mailrig_cli.recovery.backups.layout import Manifest
    from mailrig_core.commands import Commands
    from mailrig_runtime.jetstream.parking import Parked

parked = typer.Typer(
    help="List and replay events that failed every attempt.", no_args_is_help=True, rich_markup_mode=None
)
_COLUMNS = ("id", "consumer", "subject", "sequence", "error", "parkedAt")


def rebuild(data_dir: DataDir = None, as_json: Json = False) -> None:
    """Replay the log into fresh projections. No mail or webhook is sent again."""

    async def run(commands: "Commands") -> tuple[int, float]:
        from mailrig_cli.recovery import rebuilding

        began = time.monotonic()
        return await rebuilding.rebuild(commands.runtime), time.monotonic() - began

    events, seconds = operate_on_data(data_dir, run, needs=["mongo_url"])
    if as_json:
        print_json({"events": events, "seconds": round(seconds, 3)})
    else:
        print(f"Rebuilt from {events:,} events in {seconds:.1f} s.")


@parked.command("list")
def list_parked(data_dir: DataDir = None, as_json: Json = False) -> None:
    """List them, oldest first. The service's log has each error in full."""
    rows = list(map(_describe, operate_on_data(data_dir, lambda commands: commands.runtime.parking.all())))
    if as_json:
        print_json({"parked": rows})
    else:
        print_table(_COLUMNS, rows) if rows else print("Nothing is parked.")


Ids = Annotated[list[int] | None, typer.Argument(metavar="[ID]...", help="From `mailrig parked list`.")]
All = Annotated[bool, typer.Option("--all", help="Every one.")]


@parked.command()
def replay(ids: Ids = None, every: All = False, data_dir: DataDir = None, as_json: Json = False) -> None:
    """Try them again, once the cause is mended. Exits with 1 if any fails again."""
    _check_choice(ids, every)

    async def run(commands: "Commands") -> list[dict[str, object]]:
        from mailrig_cli.recovery import replaying

        return [
            _describe(each) | {"done": is_done, "outcome": outcome}
            async for each, is_done, outcome in replaying.replay(commands, await _choose(commands, ids))
        ]

    rows = operate_on_data(data_dir, run, needs=["mongo_url", "s3_url"])
    if as_json:
        print_json({"replayed": rows})
    else:
        print_table(("id", "consumer", "subject", "outcome"), rows) if rows else print("Nothing is parked.")
    if not all(row["done"] for row in rows):
        raise typer.Exit(1)


@parked.command()
def drop(ids: Ids = None, every: All = False, data_dir: DataDir = None) -> None:
    """Give up on them. An event stays in the log; a job is lost."""
    _check_choice(ids, every)

    async def run(commands: "Commands") -> int:
        for each in (chosen := await _choose(commands, ids)):
            await commands.runtime.parking.remove(each)
        return len(chosen)

    print(f"Dropped {operate_on_data(data_dir, run)}.")


def backup(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty one.")],
    data_dir: DataDir = None,
) -> None:
    """Copy the event log, the waiting work and all mail into a folder."""
    from mailrig_cli.operator import local_folder
    from mailrig_cli.recovery.backups import saving

    try:
        manifest, lost = operate_on_data(
            data_dir, lambda commands: saving.back_up(commands, folder, local_folder(data_dir)), ["s3_url"]
        )
    except OSError as error:
        raise SetupError(f"Cannot write in {folder} ({str(error.strerror).lower()}).") from None
    print(f"Saved {_contents(manifest)} in {folder}.")
    if lost:
        print(f"The store has lost {lost:,} files, so the backup lacks them too.", file=sys.stderr)


def restore(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="From `mailrig backup`.")],
    data_dir: DataDir = None,
) -> None:
    """Put a backup into a new data folder, or onto empty servers, before any service starts."""
    import_leanly()
    from mailrig_cli import operator
    from mailrig_cli.recovery.backups import layout, restoring

    manifest, instance = layout.open_backup(folder)
    local = operator.local_folder(data_dir)
    # Its log may be on other servers than this shell's, and its secret key has no other copy.
    present = local.instance().apart_from_its_store() if local and local.has_data else None
    if present and present.api_key and present != instance:
        raise SetupError(restoring.NOT_EMPTY)
    operator.operate(data_dir, restoring.check_empty, to_restore=True)
    if instance and local:
        with local.claimed():
            local.write("instance.json", instance)
    operator.operate(
        data_dir, lambda commands: restoring.restore(commands, folder, manifest), ["s3_url"], to_restore=True
    )
    print(f"Restored {_contents(manifest)}, as of {manifest.created_at}.")


def _contents(manifest: "Manifest") -> str:
    return f"{manifest.events:,} events and {manifest.files:,} files"


def _check_choice(ids: list[int] | None, every: bool) -> None:
    if bool(ids) == every:
        raise typer.BadParameter("give either ids or --all")


async def _choose(commands: "Commands", ids: list[int] | None) -> "list[Parked]":
    found = {each.id: each for each in await commands.runtime.parking.all()}
    if unknown := set(ids or ()) - found.keys():
        raise SetupError(f"Nothing is parked as {min(unknown)}: give an id from `mailrig parked list`.")
    return [each for each in found.values() if not ids or each.id in ids]


def _describe(each: "Parked") -> dict[str, object]:
    from mailrig_contracts import clock

    note = each.note
    values = (each.id, each.consumer, each.subject, note.sequence, note.error, clock.to_iso(note.parked_at))
    return dict(zip(_COLUMNS, values, strict=True))
