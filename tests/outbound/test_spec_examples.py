"""Runs the shell examples of the API's two specs, with only the host and the domain changed."""

import json
import os
import re
import subprocess

import pytest

from tests.harness.mail import letter, shared
from tests.harness.peers import program

API = shared("specs/fixture-api.md").read_text(encoding="utf-8")
GUIDE = shared("specs/fixture-guide.md").read_text(encoding="utf-8")


def examples(heading):
    """The shell blocks from a heading to the next rule or heading."""
    section = re.split(r"\n(?:---|#{2,3} .*)\n", API.partition(f"# {heading}\n")[2])[0]
    return re.findall(r"```bash\n(.*?)```", section, re.DOTALL)


@pytest.fixture
def shell(api, mailbox, tmp_path):
    def run(script, **variables):
        program("curl"), program("jq")
        script = script.replace("https://send.fixture.email", api.server.url)
        script = script.replace("fixture.email", "mailrig.test")
        variables = {"API_KEY": api.key, "KEY": api.key, "MAILBOX": mailbox.id, **variables}
        # The examples pause between polls for longer than mailrig needs.
        arguments = ["bash", "-ec", f"sleep() {{ command sleep 0.05; }}\n{script}"]
        done = subprocess.run(
            arguments, env=os.environ | variables, cwd=tmp_path, capture_output=True, text=True, timeout=60
        )
        assert done.returncode == 0, done.stderr
        assert '"error"' not in done.stdout
        return done.stdout

    return run


def test_receiving(shell):
    assert json.loads(shell(*examples("Receive Email Example"))) == {"messages": []}


def test_internal_routing(shell):
    said, _, message = shell(*examples("Internal Routing Example")).partition("\n")

    assert said == "Email received in recipient mailbox!"
    assert json.loads(message)["subject"] == "Internal Test"


def test_reading_content_and_downloading_raw(shell, mailbox, tmp_path):
    email_id = mailbox.receive(letter())["emailId"]
    (script,) = examples("4. Retrieve Email Content After Receiving")

    assert json.loads(shell(script.replace('"..."', email_id)))["text"] == "Hi\n"
    assert (tmp_path / "email.eml").read_bytes() == letter()


def test_filters_with_special_characters(shell, mailbox):
    mailbox.receive(letter("Is This A Scam? - Subscription Cancellation Scheduled [100% Off]"))
    (block,) = examples("List Messages")

    scripts = re.findall(r"^curl .*?API_KEY\"$", block.replace("x7k2m9pqr3s4t5u6", mailbox.id), re.M | re.S)

    assert [len(json.loads(shell(script))["messages"]) for script in scripts] == [1, 1]


def test_the_guides_quickstart(shell, mailbox):
    create, send, poll = re.findall(r"^curl (?:.*\\\n)*.*", GUIDE.replace("<id>", mailbox.id), re.M)[:3]

    assert json.loads(shell(create))["mailbox"]
    email_id = json.loads(shell(send))["emailId"]
    mailbox.api.settled(email_id)
    assert json.loads(shell(poll))["messages"][0]["emailId"] == email_id


@pytest.mark.parametrize(
    "heading",
    [
        "Method 1: API Creation (POST /api/send)",
        "Method 2: Raw .eml Upload (POST /api/send/upload)",
        "Large Attachments",
    ],
)
def test_sending(shell, api, tmp_path, heading):
    for name in ("email.eml", "saved-gmail.eml"):
        (tmp_path / name).write_bytes(letter(From="someone@example.org", To="recipient@example.com"))
    (tmp_path / "large-file.pdf").write_bytes(bytes(2_000_000))

    email_ids = re.findall(r'"emailId":"(.*?)"', shell(*examples(heading)))

    assert {api.settled(email_id)["status"] for email_id in email_ids} == {"sent"}


def test_the_end_to_end_workflow_and_usage(shell):
    assert shell(*examples("1. End-to-End Email Test")) == "Email sent successfully!\n"
    assert json.loads(shell(*examples("Get Usage")))["day"]["sent"] == 1


def test_mailbox_management(shell):
    said = "".join(map(shell, examples("3. Mailbox Management")))

    assert said.count('"success":true') == 6
