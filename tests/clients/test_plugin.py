"""pytest as a user runs it: in a process and a folder of its own."""

import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import mailrig
from mailrig import _keeper
from mailrig._choosing import listening_flags
from tests.harness.docs import snippet
from tests.harness.processes import environment
from tests.harness.waiting import PATIENCE, until

APP = """
import os, smtplib

codes = []

def sign_up(address):
    codes.append(str(400_000 + len(codes)))
    with smtplib.SMTP(os.environ["SMTP_HOST"], int(os.environ["SMTP_PORT"]), "app.test") as smtp:
        smtp.sendmail("app@example.com", address, f"Subject: Verify\\n\\nYour code is {codes[-1]}")

resend_code = sign_up

def confirm(code):
    return code == codes[-1]
"""

MANUAL = "\n".join(
    [
        APP,
        *(
            snippet("docs/python.md", "python", each)
            for each in ("def test_signup", "def test_resend", "def test_seeded")
        ),
    ]
)


class Project:
    def __init__(self, folder, temporary):
        self.folder, self.temporary = folder, temporary

    def start(self, tests, *flags, **settings):
        (self.folder / "test_it.py").write_text(tests)
        env = environment(**settings) | {"TMPDIR": str(self.temporary), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, "-m", "pytest", "-p", "mailrig", "-W", "error", *flags]
        env = {name: value for name, value in env.items() if not name.startswith("PYTEST_XDIST")}
        return subprocess.Popen(
            command, cwd=self.folder, env=env, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )

    def run(self, tests, *flags, **settings):
        return self.start(tests, *flags, **settings).communicate(timeout=2 * PATIENCE)[0]

    def leftovers(self):
        """Files, and processes that were told of that folder."""
        processes = psutil.process_iter(["cmdline"])
        alive = [each for each in processes if str(self.temporary) in " ".join(each.info["cmdline"] or ())]
        return [*self.temporary.glob("mailrig-*"), *alive]


@pytest.fixture
def project(tmp_path):
    with tempfile.TemporaryDirectory() as temporary:
        yield Project(tmp_path, Path(temporary))


def test_a_run_that_uses_no_fixture_loads_and_starts_nothing(project):
    tests = """
import sys, psutil

def test_it(request):
    assert request.config.getini("mailrig_smtp_port") == ""
    loaded = {name for name in sys.modules if name.startswith(("mailrig", "httpx", "pydantic"))}
    assert loaded == {"mailrig", "mailrig.pytest_plugin"}
    assert not psutil.Process().children()

def test_the_client_itself_is_light():
    from mailrig import Client
    assert not [name for name in sys.modules if name.startswith(("mailrig_", "httpx", "pydantic"))]
"""
    assert "2 passed" in project.run(tests)


def test_a_given_instance_is_used_and_keeps_a_failed_tests_mail(project, rig, api, client):
    doomed = client.create_api_key("doomed")
    tests = f"""{MANUAL}
import asyncio

def test_async(async_mailbox):
    sign_up(async_mailbox.address())
    for _ in range(2):
        assert asyncio.run(async_mailbox.wait()).subject == "Verify"

def test_failing(mailbox):
    sign_up(mailbox.address())
    mailbox.wait(subject="Invoice", timeout=0)

def test_whose_cleanup_is_refused(mailbox, mailrig_client):
    mailrig_client.revoke_api_key("{doomed.id}")
"""
    output = project.run(tests, "-k", "not seeded", url=rig.url, api_key=doomed.api_key)

    assert "1 failed, 4 passed, 1 deselected in" in output, output
    assert "'Verify' from 'app@example.com'" in output
    assert "_transports.py" not in output
    refused, failed, *others = client.mailboxes()
    assert [each.scheduled_for_cleanup for each in (refused, failed, *others)] == [False] + [True] * 4
    assert failed.label == "test_it.py::test_failing"
    assert client.mailbox(failed.id).wait().subject == "Verify"


def test_xdist_workers_share_one_instance_that_has_no_way_out(project, relay):
    tests = f"""{MANUAL}
def test_where(mailrig_server, mailrig_client, worker_id):
    with open(f"{{worker_id}}.url", "w") as file:
        file.write(mailrig_server.url)
    sent = mailrig_client.send("someone@example.com", "Hello", text="Hi")
    assert "MAILRIG_RELAY_URL" in mailrig_client.wait_for_outcome(sent.id).reason
"""
    route = f"smtp://127.0.0.1:{relay.port}"

    output = project.run(tests, "-p", "xdist", "-n", "2", "--dist=each", "-k", "not seeded", relay_url=route)

    assert "6 passed" in output, output
    first, second = (each.read_text() for each in project.folder.glob("*.url"))
    assert first == second
    assert "mailrig is ready" not in output
    assert not project.leftovers()


def test_an_option_wins_over_what_a_given_instance_says(project, front, api):
    (project.folder / "pytest.ini").write_text("[pytest]\nmailrig_smtp_port = 2525")
    tests = "def test_it(mailrig_server): print(f'{mailrig_server.smtp_host}:{mailrig_server.smtp_port}')"
    front.rewrite = lambda body: body.replace(b"127.0.0.1", b"smtp.test")

    def run(*flags):
        return project.run(tests, "-s", *flags, url=front.url, api_key=api.key)

    assert "smtp.test:2525" in run()
    assert "does not offer STARTTLS" in run("--mailrig-starttls")
    assert "start it with --imap-port" in run("--mailrig-imap")
    front.lasting = 404
    assert "other.test:1025" in run("-o", "mailrig_smtp_port=", "--mailrig-smtp-host=other.test")


def test_the_own_instance_takes_fixed_addresses_on_a_chosen_port_and_over_starttls(project):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    tests = f"""{MANUAL}
{snippet("docs/frameworks.md", "python", "def trust_mailrig")}
import ssl

def test_afterwards(new_mail, mailrig_client, mailrig_server):
    new_mail.assert_no_mail(timeout=0)
    assert mailrig_client.mailbox("bob@example.com").wait() == mailrig_client.mailbox().wait()
    with smtplib.SMTP(mailrig_server.smtp_host, mailrig_server.smtp_port, "app.test") as smtp:
        smtp.starttls(context=ssl.create_default_context())
        smtp.sendmail("app@example.com", "bob@example.com", "Subject: Private\\n\\nHi")
    assert mailrig_client.events(new_mail.wait().id)[0].tls
    assert mailrig_server.smtp_port == {port}
"""

    output = project.run(tests, "--mailrig-starttls", f"--mailrig-listen=127.0.0.1:{port}")

    assert "4 passed" in output, output


def test_the_own_instance_serves_imap_and_pop3_when_asked(project):
    tests = f"""{snippet("docs/imap.md", "python", "imaplib")}
import poplib

def test_pop3(mailrig_server, mailrig_client):
    assert poplib.POP3("localhost", mailrig_server.pop3_port).quit() == b"+OK Goodbye"
    assert mailrig_client.instance().imap.port == mailrig_server.imap_port
"""

    output = project.run(tests, "--mailrig-imap", "-o", "mailrig_pop3=true")

    assert "2 passed" in output, output


def test_the_own_instance_listens_on_the_host_that_it_is_given():
    flags = listening_flags(SimpleNamespace(getoption=lambda name: "0.0.0.0"))

    assert flags[:2] == ["--host=0.0.0.0", "--smtp-port=0"]


@pytest.mark.parametrize("wrong", ["1025", "http://localhost", "localhost:port"])
def test_a_malformed_listening_address_is_refused(wrong):
    with pytest.raises(mailrig.ConfigurationError, match="must look like"):
        listening_flags(SimpleNamespace(getoption=lambda name: wrong))


@pytest.mark.parametrize("has_proc", [True, False])
def test_the_keeper_does_not_take_a_zombie_for_its_owner(has_proc, monkeypatch):
    monkeypatch.setattr(_keeper, "_HAS_PROC", has_proc and _keeper._HAS_PROC)

    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as owner:
        assert _keeper.birth(owner.pid)
        owner.kill()
        until(lambda: _keeper.birth(owner.pid) is None)

    assert _keeper.birth(owner.pid) is None


def test_the_instance_goes_when_pytest_is_killed(project):
    tests = """
import pathlib

def test_it(mailbox):
    pathlib.Path("waiting").touch()
    mailbox.wait(timeout=120)
"""
    with project.start(tests) as run:
        until(lambda: (project.folder / "waiting").exists() or run.poll() is not None)
        assert project.leftovers()

        run.kill()

        until(lambda: not project.leftovers(), "the instance to go")


def test_an_instance_that_cannot_start_says_why(project):
    output = project.run("def test_it(mailbox): pass", domain="not a domain")

    assert "MAILRIG_DOMAIN is not valid" in output
    assert not project.leftovers()
