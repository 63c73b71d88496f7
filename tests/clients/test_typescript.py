"""The npm package as a user gets it: packed, installed, and run against a real instance."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.harness.docs import snippet
from tests.harness.mail import ROOT, letter
from tests.harness.peers import program
from tests.harness.processes import environment
from tests.harness.waiting import PATIENCE

PACKAGE = ROOT / "clients" / "typescript"


def run(command, folder, env=None):
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    npm, folder = program("npm"), tmp_path_factory.mktemp("typescript")
    if not (PACKAGE / "node_modules").is_dir():
        pytest.skip("the TypeScript compiler is not installed: run `npm install` in clients/typescript")
    quietly = ["--offline", "--no-audit", "--no-fund", "--no-update-notifier"]
    run([npm, "pack", *quietly, "--pack-destination", folder], PACKAGE)
    (folder / "package.json").write_text('{"type": "module"}')
    run([npm, "install", *quietly, *folder.glob("mailrig-*.tgz")], folder)
    return folder


def test_the_manuals_example_type_checks_and_gets_its_code(project, outbound):
    (project / "example.ts").write_text(snippet("docs/typescript.md", "ts", "waitForMessage"))

    compiler = [program("node"), PACKAGE / "node_modules/typescript/bin/tsc"]
    run([*compiler, "--strict", "--skipLibCheck", "--module", "nodenext", "example.ts"], project)

    env = environment(url=outbound.url, api_key=outbound.key)
    assert run([program("node"), "example.js"], project, env) == "481516\n"


def test_the_package_passes_its_node_tests(project, outbound, redate):
    with outbound.new_org() as api:
        tied = api.new_mailbox()
        for subject in ("First", "Second"):
            tied.receive(letter(subject))
        redate(api, tied.id, 1_700_000_000_000)
    shutil.copy(Path(__file__).with_name("client.test.js"), project)

    env = environment(url=outbound.url, api_key=api.key) | {"TIED_MAILBOX": tied.id}
    run([program("node"), "client.test.js"], project, env)
