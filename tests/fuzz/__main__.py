"""Fuzzes the project's own parsers, one after another, and keeps each input that breaks one."""

import argparse
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.fuzz import growth, targets

KEPT = Path(".fuzz")
_MAX_INPUT_BYTES = 4096
_HUNG_SECONDS = 60
_GROWTH_SHARE = 0.25


def fuzz(name, corpus, bounds):
    """Whether the target's checks held. Inputs that reach new code are added to `corpus`."""
    target = targets.load(name)
    with tempfile.TemporaryDirectory() as scratch:
        seeds, words = Path(scratch, "seeds"), Path(scratch, "words")
        seeds.mkdir()
        for number, seed in enumerate(target.seeds()):
            (seeds / f"{number:05}").write_bytes(seed)
        words.write_text("".join(f'"{_escaped(word)}"\n' for word in target.WORDS))
        flags = {
            "dict": words,
            "max_len": _MAX_INPUT_BYTES,
            "timeout": _HUNG_SECONDS,
            "artifact_prefix": KEPT / f"{name}-",
            "reload": 0,
            **bounds,
        }
        run = subprocess.run(
            [sys.executable, "-m", "tests.fuzz.engine", name, corpus, seeds]
            + [f"-{flag}={value}" for flag, value in flags.items()],
            env=os.environ | {"PYTHONHASHSEED": "0"},
            capture_output=True,
            text=True,
            errors="replace",
        )
    if run.returncode:
        print(f"{name}: FAILED", run.stdout, *run.stderr.splitlines()[-12:], sep="\n")
        return False
    runs, branches = re.findall(r"#(\d+)\s+DONE\s+cov: (\d+)", run.stderr)[-1]
    print(f"{name}: {runs} inputs reached {branches} branches", flush=True)
    return True


def grows_in_proportion(name, corpus, seconds):
    target = targets.load(name)
    inputs = [seed[:_MAX_INPUT_BYTES] for seed in target.seeds()]
    tried, slow = growth.search(target, inputs + [path.read_bytes() for path in corpus.iterdir()], seconds)
    if slow:
        (path := KEPT / f"{name}-slow").write_bytes(slow)
        print(f"{name}: FAILED: time grows faster than size on {path}", flush=True)
    else:
        print(f"{name}: {tried} large inputs took time in proportion to their size", flush=True)
    return not slow


def explore(name, seconds):
    (corpus := KEPT / name).mkdir(exist_ok=True)
    has_held = fuzz(name, corpus, {"max_total_time": max(1, round(seconds * (1 - _GROWTH_SHARE)))})
    return has_held and grows_in_proportion(name, corpus, seconds * _GROWTH_SHARE)


def repeat(name, runs):
    """Nothing here depends on the clock, or on an earlier run."""
    with tempfile.TemporaryDirectory() as corpus:
        # Traced comparisons hold memory addresses, which differ from run to run.
        return fuzz(name, corpus, {"runs": runs, "seed": 1, "use_cmp": 0})


def _escaped(word):
    return "".join(f"\\x{byte:02x}" for byte in word)


def main():
    parser = argparse.ArgumentParser(prog="make fuzz", description=__doc__)
    parser.add_argument("--target", action="append", choices=targets.NAMES, help="default: all")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--seconds", type=int, default=60, help="for each target (default: 60)")
    mode.add_argument("--runs", type=int, help="try this many inputs, the same ones each time")
    mode.add_argument("--replay", type=Path, metavar="FILE", help="check this one input")
    options = parser.parse_args()
    if options.replay:
        for name in options.target or targets.NAMES:
            targets.load(name).check(options.replay.read_bytes())
        return 0
    if not importlib.util.find_spec("atheris"):
        parser.error("atheris is missing. It has wheels only for Linux on x86-64, up to Python 3.13.")
    KEPT.mkdir(exist_ok=True)
    results = [
        repeat(name, options.runs) if options.runs else explore(name, options.seconds)
        for name in options.target or targets.NAMES
    ]
    return 0 if all(results) else 1


sys.exit(main())
