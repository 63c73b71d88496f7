"""What `up` does for someone who comes from Mailpit or MailHog."""

import re
import subprocess

import pytest

import mailrig
from mailrig_cli.embedded.counterparts import about_flag
from tests.harness.api import Mailbox
from tests.harness.docs import snippet
from tests.harness.mail import letter
from tests.harness.peers import program
from tests.harness.processes import Up, command


def test_up_says_that_it_is_open_and_names_our_settings_for_theirs(start, rig, tmp_path, monkeypatch):
    monkeypatch.setenv("MP_MAX_MESSAGES", "5000")
    monkeypatch.setenv("MP_SMTP_RELAY_PASSWORD", "hunter2")
    monkeypatch.setenv("MH_CORS_ORIGIN", "*")

    up = start(Up(tmp_path, "--open"))

    assert Mailbox(up.api(None), "catch-all").messages() == []
    assert re.search(r"Open +ON", up.output())
    assert not re.search(r"Open +ON", rig.output())
    assert re.search(r"MP_MAX_MESSAGES is Mailpit's.*MAILRIG_MAX_MESSAGES", up.output())
    assert re.search(r"MP_SMTP_RELAY_PASSWORD .*MAILRIG_RELAY_URL", up.output())
    assert re.search(r"MH_CORS_ORIGIN is MailHog's.*no counterpart", up.output())
    assert "hunter2" not in up.output()


@pytest.mark.parametrize(
    ("given", "advice"),
    [("--smtp=0.0.0.0:25", "--smtp-port"), ("-ui-bind-addr=:80", "--http-port"), ("--opn", "mean --open")],
)
def test_an_unknown_flag_is_refused_with_the_name_of_ours(tmp_path, given, advice):
    done = command("up", f"--data-dir={tmp_path}", given)

    assert (done.returncode, advice in done.stderr) == (2, True), done.stderr


def test_every_flag_of_mailpit_is_accounted_for():
    usage = subprocess.run([program("mailpit"), "--help"], capture_output=True, text=True).stdout
    flags = re.findall(r"^ +(?:-\w, )?(--[\w-]+)", usage, re.MULTILINE)

    assert len(flags) > 50
    assert [each for each in flags if not about_flag(each)] == []


def test_the_client_and_the_command_need_no_key_for_an_open_instance(rig, open_rig, tmp_path, someone):
    open_rig.deliver([address := someone()], letter(text="Your code is 481516"))

    with mailrig.Client(open_rig.url, data_dir=tmp_path) as client:
        assert client.mailbox(address).wait().code == "481516"
        assert client.instance().open
    assert command("wait", address, "--code", url=open_rig.url, data_dir=tmp_path).stdout == "481516\n"
    with pytest.raises(mailrig.ConfigurationError, match="no API key"):
        mailrig.Client(rig.url, data_dir=tmp_path)


def test_the_pages_block_gives_a_test_its_own_inbox(open_rig):
    program("curl"), program("jq")
    script = snippet("docs/from-mailpit.md", "sh", "MAILBOX=").replace("localhost:8025", open_rig.url)
    script = script.replace("localhost:1025", f"127.0.0.1:{open_rig.smtp_port}")
    open_rig.deliver(["bob@example.com"], letter("Another test's"))

    assert subprocess.run(["bash", "-ec", script], capture_output=True, text=True).stdout == "1\n"
