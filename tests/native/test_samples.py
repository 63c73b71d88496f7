"""Other projects' test mail, through the whole service."""

import json
import re

import pytest

from tests.harness.api import ok
from tests.harness.mail import shared

SAMPLES = shared("samples/mime")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def inbox(rig):
    return rig.new_org().new_mailbox()


def assert_as_expected(api, content, expected):
    found = {
        "subject": content["subject"] or None,
        "from": content["from"],
        "attachments": [each["filename"] for each in content["attachments"] if each["filename"]],
    }
    for body in ("text", "html"):
        found[f"{body}_contains"] = [
            each for each in expected.get(f"{body}_contains", ()) if each in content[body]
        ]
    assert {key: found[key] for key in expected} == expected
    for attachment in content["attachments"]:
        assert len(api.download(attachment["url"]).content) == attachment["size"]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_is_read_right_over_smtp(inbox, name):
    message, expected = re.sub(rb"\r?\n", b"\r\n", (SAMPLES / name).read_bytes()), dict(EXPECTED[name])
    if "from" in expected:
        expected["from"] = expected["from"] or "app@example.com"

    assert_as_expected(inbox.api, inbox.receive(message)["content"], expected)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_is_read_right_by_upload_and_stored_unchanged(inbox, name):
    file, api = (SAMPLES / name).read_bytes(), inbox.api

    sent = ok(api.upload(file, to=inbox.address()))

    assert api.settled(sent["emailId"])["status"] == "received"
    assert_as_expected(api, api.content(sent["emailId"]), EXPECTED[name] | {"from": sent["from"]})
    assert api.raw(sent["emailId"]) == file
