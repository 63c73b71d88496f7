"""Other programs that tests run mailrig with. `.ci/run` installs them all."""

import os
import shutil

import pytest

from tests.harness.mail import ROOT

NODE_MODULES = ROOT / "tests" / "node_modules"
# Where `make peers` installs. It is not on PATH, where `mailrig up` would find its mongod.
_FOLDERS = [str(ROOT / ".venv" / "peers" / "bin"), *os.get_exec_path(), "/usr/sbin"]


def program(name):
    path = shutil.which(name, path=os.pathsep.join(_FOLDERS))
    return path or pytest.skip(f"{name} is not installed")


def put_mongod_on_path(path, folder, monkeypatch):
    """Ahead of any that the developer has. `mailrig up` knows the wheel's behind a link too."""
    (folder / "mongod").symlink_to(path)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


def node_package(name):
    if not (NODE_MODULES / name).is_dir():
        pytest.skip(f"{name} is not installed: run `npm install` in tests/")
    return NODE_MODULES / name
