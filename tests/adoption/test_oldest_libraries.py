"""The server on the oldest libraries that it says it takes."""

import re
import subprocess
import sys
import tomllib

import pytest

from tests.harness.mail import ROOT
from tests.harness.processes import environment

TOOLS = ["pytest", "pytest-asyncio", "pytest-timeout", "hypothesis"]
# Between them, these use every library.
TESTS = [
    "tests/native/test_addresses.py",
    "tests/mcp",
    "tests/smtp/test_tls.py",
    "tests/smtp/test_verdicts.py",
    "tests/outbound/test_spec_examples.py",
]


def run(*command):
    done = subprocess.run(command, cwd=ROOT, env=environment(dns_server=None), capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
    return done.stdout


@pytest.mark.timeout(600)
def test_the_server_works_on_its_lower_bounds(tmp_path):
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [re.sub(r">=([\d.]+),<[\d.]+", r"==\1.*", each) for each in wanted if "seaweedfs" not in each]
    python = tmp_path / "bin" / "python"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    install = (sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile")
    run(*install, *oldest, *TOOLS)
    run(*install, "--no-deps", ROOT)

    assert " passed" in run(python, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", *TESTS)
