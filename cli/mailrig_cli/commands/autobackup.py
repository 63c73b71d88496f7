"""`mailrig autobackup`."""

import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from mailrig_cli.commands.options import DataDir, duration_option

_RETRY_SECONDS = 600
# A sleep does not count the time for which the machine was suspended.
_LONGEST_SLEEP = 600


def autobackup(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Each backup gets a folder in it.")],
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="How many backups to keep.")] = 7,
    every: Annotated[float | None, duration_option("Stay running, and make one this often.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Add a dated backup to a folder, and delete the oldest ones there."""
    from mailrig_cli.recovery.backups.series import BackupSeries

    if every is not None and every < 1:
        raise typer.BadParameter("it must be a second or more", param_hint="--every")
    series = BackupSeries(folder, keep, data_dir)
    # Process 1 of a container ignores a signal that it has no handler for. A Job must not count this as done.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(0 if every else 128 + number))

    def add() -> bool:
        if has_worked := series.add():
            print(f"Kept: {', '.join(path.name for path in series.finished())}", flush=True)
        return has_worked

    if every is None:
        raise typer.Exit(0 if add() else 1)
    while True:
        if seconds := series.seconds_until_due(every):
            print(f"The next backup is due in {seconds:,.0f} s.", flush=True)
            _sleep_until(time.time() + seconds)
        elif not add():
            pause = min(every, _RETRY_SECONDS)
            print(f"The backup failed. The next try is in {pause:,.0f} s.", file=sys.stderr)
            _sleep_until(time.time() + pause)


def _sleep_until(moment: float) -> None:
    while (left := moment - time.time()) > 0:
        time.sleep(min(left, _LONGEST_SLEEP))
