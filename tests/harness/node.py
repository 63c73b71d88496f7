"""Runs Node's programs in a project's folder."""

import subprocess

from tests.harness.peers import program
from tests.harness.waiting import PATIENCE

QUIETLY = ["--no-audit", "--no-fund", "--no-update-notifier"]


def run(command, folder, env=None, code=0):
    """Returns what it printed to stdout."""
    command = [program(command[0]), *command[1:]]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=5 * PATIENCE)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout
