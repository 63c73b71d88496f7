"""The jobs in docs/ci.md, as far as they go without GitHub and GitLab, and the Compose block."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from mailrig_cli.embedded.data_dir import DataFolder
from tests.harness.docs import snippet
from tests.harness.peers import program
from tests.harness.processes import command, environment
from tests.harness.waiting import PATIENCE

GITHUB = snippet("docs/ci.md", "yaml", "runs-on")
PROJECTS_TEST = """
import os, smtplib
import mailrig

with smtplib.SMTP(os.environ["SMTP_HOST"], int(os.environ["SMTP_PORT"]), "app.test") as smtp:
    smtp.sendmail("app@example.com", "bob@example.com", "Subject: Verify\\n\\nYour code is 481516")
with mailrig.Client(os.environ["MAILRIG_URL"], os.environ["MAILRIG_API_KEY"]) as client:
    print(client.mailbox("bob@example.com").wait().code)
"""


@pytest.fixture
def step(tmp_path):
    """Runs a script in a project that has mailrig installed. Like a runner, it waits for the pipes."""
    (tmp_path / "check.py").write_text(PROJECTS_TEST)
    (tmp_path / "Makefile").write_text("test:\n\t@python check.py\n")
    folder = DataFolder(tmp_path / "data")
    env = environment(data_dir=folder.path, http_port=0, smtp_port=0, metrics_port=0)
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    # Or a `make` that runs this test would have the project's print its folder.
    env = {name: value for name, value in env.items() if not name.startswith(("MAKE", "MFLAGS"))}

    def step(script, **more):
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": PATIENCE}
        done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], env=env | more, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    yield step
    was_left_running = folder.is_held()
    command("down", data_dir=folder.path)
    assert not was_left_running


def test_the_first_block(step):
    assert step(snippet("docs/ci.md", "sh", "sendmail")).splitlines()[-2:] == [
        "481516",
        "mailrig has stopped.",
    ]


def test_actionlint_accepts_the_github_job():
    done = subprocess.run([program("actionlint"), "-"], input=GITHUB, capture_output=True, text=True)

    assert (done.returncode, done.stdout) == (0, "")


def test_the_github_jobs_steps(step, tmp_path):
    (exported := tmp_path / "github.env").touch()
    printed = {}
    for each in yaml.safe_load(GITHUB)["jobs"]["test"]["steps"]:
        if "run" in each and "pipx install" not in each["run"]:
            earlier = dict(line.split("=", 1) for line in exported.read_text().splitlines())
            printed[each["name"]] = step(each["run"], GITHUB_ENV=str(exported), **earlier)

    assert printed["Test"] == "481516\n"
    assert "Verify" in printed["Show the mail"]


def test_the_gitlab_jobs_steps(step):
    job = yaml.safe_load(snippet("docs/ci.md", "yaml", "before_script"))["test"]
    lines = [line for line in job["before_script"] + job["script"] if "pip install" not in line]

    assert step("\n".join(lines)).endswith("481516\n")
    assert step("\n".join(job["after_script"])) == "mailrig has stopped.\n"


def test_compose_accepts_the_one_service(tmp_path):
    (tmp_path / "compose.yaml").write_text(snippet("docs/deployment.md", "yaml", "target: up"))
    arguments = [program("docker-compose"), "--project-name", "app", "config", "--format", "json"]

    (service,) = json.loads(subprocess.check_output(arguments, cwd=tmp_path))["services"].values()

    assert [(each["host_ip"], each["target"]) for each in service["ports"]] == [
        ("127.0.0.1", 8025),
        ("127.0.0.1", 1025),
    ]
