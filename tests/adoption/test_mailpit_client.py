"""npm's `mailpit-api`, unchanged, on mailrig."""

import json
import os
import subprocess

import pytest

from tests.harness.docs import snippet
from tests.harness.mail import ROOT
from tests.harness.mailpit import mailpit
from tests.harness.peers import node_package, program
from tests.harness.processes import Up
from tests.harness.site import Site
from tests.harness.spamd import spamd


def node(*arguments, **variables):
    for name in ("mailpit-api", "mailpit-api-1", "nodemailer"):
        node_package(name)
    command = [program("node"), *arguments]
    done = subprocess.run(
        command, cwd=ROOT / "tests", env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def spamd_url():
    with spamd() as url:
        yield url


@pytest.fixture(scope="module")
def up(start_for_module, tmp_path_factory, spamd_url, relay):
    relay_url = f"smtp://mailrig:p%40ss%20word@127.0.0.1:{relay.port}"
    settings = {"link_check_allow_private": True, "spamd_url": spamd_url, "relay_url": relay_url}
    return start_for_module(Up(tmp_path_factory.mktemp("mailpit"), open=True, **settings))


def run_suite(server, login, release_to):
    with Site() as site:
        given = {"url": server.url, "smtpPort": server.smtp_port, "login": login, "releaseTo": release_to}
        suite = "adoption/mailpit/client.test.mjs"
        report = node(
            "--test", "--test-reporter=tap", suite, UNDER_TEST=json.dumps(given | {"site": site.url})
        )
    assert "# pass 13\n" in report


def test_with_a_key(up, relay, someone):
    run_suite(up, ["anyone", up.key], to := someone())

    assert len(relay.to(to)) == 2


def test_with_a_mailbox_of_its_own(up, someone):
    with up.new_org() as api:
        run_suite(up, [api.new_mailbox().id, api.key], someone())


def test_on_an_open_instance(up):
    """Without a key nothing may leave, so it releases to a mailbox."""
    with up.api(up.key) as api:
        mailbox = api.new_mailbox()

        run_suite(up, None, mailbox.address())

        assert mailbox.subjects() == ["Hello", "Hello"]


def test_mailpit_itself_passes_the_same_suite(spamd_url, relay, someone):
    flags = ["--allow-internal-http-requests", f"--enable-spamassassin={spamd_url.removeprefix('tcp://')}"]
    with mailpit(*flags, MP_SMTP_RELAY_HOST="127.0.0.1", MP_SMTP_RELAY_PORT=str(relay.port)) as theirs:
        run_suite(theirs, None, someone())


def test_the_example_in_the_docs(up):
    script = snippet("docs/mailpit-api.md", "js", "MailpitClient").replace("http://localhost:8025", up.url)

    assert node("--input-type=module", "--eval", script) == "It is 481516\n"
