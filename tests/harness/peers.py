"""Other programs that tests run mailrig with. `.ci/run` installs them all."""

import os
import shutil

import pytest

from tests.harness.mail import ROOT

NODE_MODULES = ROOT / "tests" / "node_modules"


def program(name):
    path = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    return path or pytest.skip(f"{name} is not installed")


def node_package(name):
    if not (NODE_MODULES / name).is_dir():
        pytest.skip(f"{name} is not installed: run `npm install` in tests/")
    return NODE_MODULES / name
