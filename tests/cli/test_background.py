"""`mailrig up --detach`, `down` and `env`, and getting a key when the first is gone."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from dotenv import dotenv_values

from mailrig_cli.commands.env import variables
from mailrig_cli.embedded.children import holds_files
from mailrig_cli.embedded.data_dir import DataFolder, UpProcess
from mailrig_runtime.settings import Settings, variable
from tests.harness.processes import FREE_PORTS, MAILRIG, command, environment
from tests.harness.waiting import PATIENCE, until

AWKWARD_KEY = """it's-a-"key"$HOME#`id`\\n;&"""


@pytest.fixture
def folder(tmp_path):
    yield (folder := DataFolder(tmp_path / "my data"))
    assert command("down", data_dir=folder.path).returncode == 0


@pytest.fixture(scope="module")
def detached(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("detached"))
    started = command("up", "--detach", *FREE_PORTS, data_dir=folder.path, api_key=AWKWARD_KEY)
    assert started.returncode == 0, started.stderr
    yield folder
    assert command("down", data_dir=folder.path).returncode == 0
    assert "Traceback" not in folder.up_log.read_text()


def family(folder):
    up = psutil.Process(folder.process().pid)
    return [up, *up.children(recursive=True)]


def test_it_returns_once_ready_holds_no_pipe_and_is_gone_after_down(folder):
    arguments = [*MAILRIG, "up", "--detach", "--data-dir", folder.path, *FREE_PORTS]
    reading, writing = os.pipe()

    def start(_):
        options = {"capture_output": True, "text": True, "timeout": PATIENCE, "pass_fds": [writing]}
        return subprocess.run(arguments, env=environment(), check=True, **options)

    with ThreadPoolExecutor() as pool:
        first, second = sorted(pool.map(start, range(2)), key=lambda each: each.stderr)
    os.close(writing)

    with os.fdopen(reading, "rb") as pipe:
        assert pipe.read() == b""
    assert (first.stderr, second.stderr) == ("", "mailrig was already running, and is left as it is.\n")
    for fact in (f"`mailrig down --data-dir '{folder.path}'` stops it", folder.running().url, "up.log"):
        assert fact in first.stdout
        assert fact in second.stdout
    assert folder.instance().api_key not in folder.up_log.read_text()
    processes = family(folder)

    assert command("down", "--data-dir", folder.path).stdout == "mailrig has stopped.\n"

    assert not any(map(holds_files, processes))
    again = command("down", "--data-dir", folder.path)
    assert (again.returncode, again.stdout) == (0, f"No mailrig is running in {folder.path}.\n")


def test_a_failed_start_gives_its_cause_and_not_an_earlier_one(folder):
    folder.open_lock("lock").close()
    (folder.subfolder("logs") / "up.log").write_text("An earlier run's line\n")

    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = command("up", "-d", *FREE_PORTS, "--smtp-port", port, data_dir=folder.path)

    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == f"Port {port} is in use: stop the program that has it, or pass --smtp-port.\n"


def test_a_start_that_hangs_is_given_up_and_leaves_nothing(folder):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        servers = {"nats_url": f"nats://{address}", "mongo_url": f"mongodb://{address}"}
        result = command("up", "-d", "--timeout", "500ms", *FREE_PORTS, data_dir=folder.path, **servers)

    assert (result.returncode, folder.is_held()) == (1, False)
    assert "not ready within 0.5 s" in result.stderr


def test_a_second_start_with_other_settings_is_refused(detached):
    result = command("up", "--detach", *FREE_PORTS, data_dir=detached.path, domain="other.test")

    assert (result.returncode, result.stdout) == (1, "")
    assert "with another MAILRIG_DOMAIN: run `mailrig down` first" in result.stderr


def test_down_never_signals_a_process_that_does_not_hold_the_folder(folder):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        with folder.claimed():
            # As an `up` in a container notes it, for a folder that is mounted there.
            folder.write("process.json", UpProcess(pid=bystander.pid))
            held = command("down", data_dir=folder.path)
        folder.write("process.json", UpProcess(pid=bystander.pid))
        stale = command("down", data_dir=folder.path)

        assert bystander.poll() is None
        bystander.communicate(b"\n")
    assert (held.returncode, stale.returncode) == (1, 0)
    assert "stop that where it was started" in held.stderr


def test_after_a_kill_it_starts_again_and_a_revoked_key_is_replaced(folder):
    def run(*arguments):
        return command(*arguments, data_dir=folder.path)

    run("up", "--detach", *FREE_PORTS)
    family(folder)[0].kill()
    until(lambda: not folder.is_held())
    assert run("env").returncode == 4
    assert run("up", "--detach", *FREE_PORTS).returncode == 0

    run("keys", "revoke", run("keys", "list").stdout.split("\t")[0])

    assert "run `mailrig org key`" in run("mailbox", "list").stderr
    new = run("org", "key").stdout.strip()
    assert "catch-all" in run("mailbox", "list").stdout
    assert json.loads(run("org", "key", "default", "--json").stdout)["apiKey"] != new
    assert json.loads(run("env", "--json").stdout)["MAILRIG_API_KEY"] == new


def test_each_form_of_env_gives_its_reader_the_exact_values(detached, tmp_path):
    running = detached.running()
    expected = {"MAILRIG_URL": running.url, "MAILRIG_API_KEY": AWKWARD_KEY}
    expected |= {"SMTP_HOST": "127.0.0.1", "SMTP_PORT": str(running.smtp_port)}
    expected |= dict.fromkeys(("RESEND_BASE_URL", "RESEND_API_URL"), f"{running.url}/resend")
    expected |= dict.fromkeys(("AWS_ENDPOINT_URL_SES", "AWS_ENDPOINT_URL_SESV2"), f"{running.url}/ses")
    # What an earlier `eval` left does not count.
    left = {"data_dir": detached.path, "url": "http://stale.test", "api_key": "stale-key"}
    sh, dotenv, github = (
        command("env", "--format", form, **left).stdout for form in ("sh", "dotenv", "github")
    )
    (tmp_path / ".env").write_text(dotenv)

    in_shell = subprocess.check_output(["sh", "-c", 'eval "$0"; env', sh], env={}, text=True)

    for lines in (in_shell, github):
        assert expected.items() <= dict(line.split("=", 1) for line in lines.splitlines()).items()
    assert expected.items() <= dotenv_values(tmp_path / ".env").items()


def test_after_the_eval_commands_work_and_up_sees_the_same_settings(detached):
    names = variables(detached.running(), "key").keys()
    script = 'eval "$("$@" env)"; "$@" up --detach; unset MAILRIG_DATA_DIR; "$@" mailbox list'

    done = subprocess.run(
        ["sh", "-ec", script, "sh", *MAILRIG], env=environment(data_dir=detached.path), capture_output=True
    )

    assert names & {*map(variable, Settings.model_fields), "MAILRIG_DATA_DIR"} == {"MAILRIG_API_KEY"}
    assert (done.returncode, done.stdout.split()[-1]) == (0, b"catch-all")
