"""The first release, taken from this repository's history and run with today's libraries."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.harness.mail import ROOT
from tests.harness.peers import program
from tests.harness.processes import Up, command, environment
from tests.harness.waiting import PATIENCE

COMMIT = "bf9edfaa4036c165eae9f1e4dcde21bd690da948"


class Release:
    def __init__(self, folder):
        archive = subprocess.run(
            [program("git"), "-C", ROOT, "archive", COMMIT, "cli", "clients/python", "libs", "services"],
            capture_output=True,
        )
        if archive.returncode:
            pytest.skip(f"this checkout's history lacks {COMMIT[:7]}: run `git fetch --unshallow`")
        subprocess.run([program("tar"), "-x", "-C", folder], input=archive.stdout, check=True)
        roots = [
            folder / "cli",
            folder / "clients/python",
            *folder.glob("libs/*"),
            *folder.glob("services/*"),
        ]
        self.path = os.pathsep.join(map(str, roots))
        with self.in_use():
            assert python("-c", "import mailrig; print(mailrig.__file__)").startswith(str(folder))

    @contextmanager
    def in_use(self):
        """The processes that are started in this block are the release's."""
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PYTHONPATH", self.path)
            yield

    @contextmanager
    def up(self, data_dir, **settings):
        """It ends with kill -9, which leaves all waiting work as it is."""
        up = Up(data_dir, **settings)
        try:
            with self.in_use():
                up.start()
            yield up
        finally:
            up.kill()

    def command(self, *arguments, **settings):
        with self.in_use():
            return command(*arguments, **settings)


def python(*arguments, **settings):
    done = subprocess.run(
        [sys.executable, "-P", *arguments],
        env=environment(**settings),
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
