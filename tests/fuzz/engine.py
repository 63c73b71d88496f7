"""Runs one target under atheris, which ends the process. Takes its name, then libFuzzer's arguments."""

import sys

import atheris

from tests.fuzz import targets

with atheris.instrument_imports(include=["mailrig_mail", "mailrig_ingest", "mailrig_gateway"]):
    target = targets.load(sys.argv.pop(1))
atheris.Setup(sys.argv, target.check)
atheris.Fuzz()
