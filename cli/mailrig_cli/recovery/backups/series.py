"""A folder of backups that are named by their time, of which only the newest are kept."""

import fcntl
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from mailrig_runtime.errors import SetupError

_NAME = "%Y-%m-%dT%H%M%SZ"
# `mailrig backup` writes it last.
_MANIFEST = "manifest.json"


class BackupSeries:
    """Whatever else is in the folder is left alone."""

    def __init__(self, folder: Path, keep: int, data_dir: Path | None) -> None:
        self._folder, self._keep = folder, keep
        self._options = [f"--data-dir={data_dir}"] if data_dir else []

    def finished(self) -> list[Path]:
        """Oldest first."""
        return [path for path in self._all() if (path / _MANIFEST).exists()]

    def seconds_until_due(self, every: float) -> float:
        """Counted from the newest backup, so that a restart neither adds one nor puts one off."""
        now = datetime.now(UTC)
        with self._locked():
            ages = [(now - _time_of(path)).total_seconds() for path in self.finished()]
        # One from the future was made by a wrong clock.
        return max((every - age for age in ages if 0 <= age < every), default=0)

    def add(self) -> bool:
        """Whether it worked. If not, `mailrig backup` has said why, and the newest backups are all there."""
        with self._locked():
            self._prune()
            at = datetime.now(UTC)
            while (target := self._folder / at.strftime(_NAME)).exists():
                at += timedelta(seconds=1)
            # A process of its own, so that one that waits for a day holds none of a backup's memory.
            command = [sys.executable, "-P", "-m", "mailrig_cli", "backup", *self._options, "--", str(target)]
            try:
                return subprocess.run(command, check=False).returncode == 0
            finally:
                self._prune(newest=target)

    def _prune(self, newest: Path | None = None) -> None:
        kept = sorted(self.finished(), key=lambda path: path == newest)[-self._keep :]
        for path in self._all():
            if path not in kept:
                # First, so that what a kill leaves of it does not pass for a backup.
                (path / _MANIFEST).unlink(missing_ok=True)
                shutil.rmtree(path)

    def _all(self) -> list[Path]:
        found = []
        for path in self._folder.iterdir():
            with suppress(ValueError):
                if _time_of(path).strftime(_NAME) == path.name and path.is_dir() and not path.is_symlink():
                    found.append(path)
        return sorted(found)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Or else a second run would take the backup that this one is writing for a broken one."""
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with (self._folder / ".lock").open("a") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except OSError as error:
            where = error.filename or self._folder
            raise SetupError(f"Cannot write in {where} ({str(error.strerror).lower()}).") from None


def _time_of(backup: Path) -> datetime:
    return datetime.strptime(backup.name, _NAME).replace(tzinfo=UTC)
