"""`mailrig autobackup`."""

from datetime import UTC, datetime, timedelta

import pytest

from mailrig_cli.recovery.backups.layout import open_backup
from mailrig_cli.recovery.backups.series import BackupSeries
from tests.harness.processes import Process, command

OLD = [f"2020-01-0{day}T031700Z" for day in (1, 2, 3)]


def lay_out(folder, finished, unfinished=()):
    for name in (*finished, *unfinished):
        (folder / name / "streams").mkdir(parents=True)
    for name in finished:
        (folder / name / "manifest.json").touch()


def names_in(folder):
    return sorted(path.name for path in folder.glob("[!.]*"))


class Scheduled(Process):
    def __init__(self, *arguments):
        super().__init__()
        self._arguments = ["autobackup", *map(str, arguments)]

    def start(self):
        self._launch(self._arguments, {})
        return self

    def wait_until_it_says(self, text):
        self._wait_for_output(text)


def test_it_keeps_the_newest_and_deletes_older_and_broken_ones_and_nothing_else(embedded_rig, tmp_path):
    lay_out(tmp_path, [*OLD, "before-the-move"], unfinished=["2020-01-04T031700Z", "2020-1-5T031700Z"])

    done = command("autobackup", tmp_path, "--keep=2", f"--data-dir={embedded_rig.data_dir}")

    assert done.returncode == 0, done.stderr
    kept = done.stdout.partition("Kept: ")[2].strip().split(", ")
    assert kept[0] == OLD[-1]
    assert open_backup(tmp_path / kept[1])[0].events
    assert names_in(tmp_path) == sorted([*kept, "before-the-move", "2020-1-5T031700Z"])


def test_a_backup_from_a_wrong_clock_neither_puts_off_a_new_one_nor_outlives_it(embedded_rig, tmp_path):
    lay_out(tmp_path, ["2999-01-01T000000Z"])
    series = BackupSeries(tmp_path, 1, embedded_rig.data_dir)

    assert series.seconds_until_due(3600) == 0
    assert series.add()
    (kept,) = series.finished()
    assert open_backup(kept)[0].events


def test_a_backup_that_fails_costs_no_older_one(tmp_path):
    lay_out(folder := tmp_path / "backups", OLD)

    done = command("autobackup", folder, "--keep=3", f"--data-dir={tmp_path / 'mistyped'}")

    assert (done.returncode, "There is no mailrig data" in done.stderr) == (1, True)
    assert names_in(folder) == OLD


def test_on_a_schedule_it_outlives_a_failure(start, tmp_path):
    scheduled = start(Scheduled(tmp_path / "backups", "--every=24h", f"--data-dir={tmp_path / 'mistyped'}"))

    scheduled.wait_until_it_says("The backup failed. The next try is in 600 s.")
    assert scheduled.stop() == 0


def test_the_next_is_due_by_the_age_of_the_newest_that_was_finished(tmp_path):
    ago = {hours: f"{datetime.now(UTC) - timedelta(hours=hours):%Y-%m-%dT%H%M%SZ}" for hours in (1, 10)}
    lay_out(tmp_path, [*OLD, ago[10]], unfinished=[ago[1]])
    series = BackupSeries(tmp_path, 7, None)

    assert round(series.seconds_until_due(24 * 3600) / 3600) == 14
    assert series.seconds_until_due(9 * 3600) == 0


@pytest.mark.parametrize(
    ("option", "code", "words"),
    [("--keep=0", 2, "--keep"), ("--every=0", 2, "a second or more"), ("--keep=1", 1, "Cannot write in")],
)
def test_it_says_what_is_wrong_with_its_arguments(tmp_path, option, code, words):
    (tmp_path / "a-file").touch()

    done = command("autobackup", tmp_path / "a-file", option)

    assert (done.returncode, words in done.stderr) == (code, True), done.stderr
