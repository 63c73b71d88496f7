"""Virtual environments of a user's projects, which know nothing of this checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness.mail import ROOT
from tests.harness.processes import environment

CLIENT = ROOT / "clients" / "python"
# Where the `mailrig` command is, as if pipx had installed it.
SERVER_BIN = Path(sys.executable).parent


def python(version):
    """The one that `make peers` installs, or pyenv's."""
    pyenv = Path.home().glob(f".pyenv/versions/{version}.*/bin/python")
    found = [*ROOT.glob(f".venv/python{version}/bin/python"), *pyenv]
    return found[0] if found else pytest.skip(f"Python {version} is not installed: run `make peers`")


class Environment:
    def __init__(self, folder, interpreter=sys.executable):
        subprocess.run([interpreter, "-m", "venv", "--without-pip", folder], check=True)
        self.folder, self.python = folder, folder / "bin" / "python"

    def pip(self, *arguments):
        return pip("--python", self.python, *arguments)

    def install(self, *arguments):
        self.pip("install", "--no-compile", *arguments)
        return self

    def run(self, *arguments, cwd=None, path=None, variables=None, **settings):
        """Runs its Python, with only `path` on PATH. Returns all that it printed."""
        env = {name: value for name, value in environment(**settings).items() if "PYTEST" not in name}
        env |= {"PATH": str(path or self.python.parent)} | (variables or {})
        command = [self.python, *arguments]
        done = subprocess.run(command, cwd=cwd or self.folder, env=env, capture_output=True, text=True)
        return done.stdout + done.stderr


def pip(*arguments):
    command = [sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder
