"""Bounces and complaints that come back over SMTP."""

import json
import re

import pytest

from tests.harness.mail import shared

SAMPLES = shared("samples/bounces")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_public_sample_suppresses_exactly_whom_it_should(outbound, relay, api, someone, name):
    kind, recipient = EXPECTED[name]["kind"], EXPECTED[name]["recipient"] or someone()
    innocent = [someone()] if EXPECTED[name]["recipient"] else []
    api.settled(api.send_email([recipient, *innocent])["emailId"])
    return_path = relay.to([recipient, *innocent][-1])[-1].sender

    outbound.deliver([return_path], re.sub(rb"\r?\n", b"\r\n", (SAMPLES / name).read_bytes()), sender="")

    assert api.suppressed() == [recipient.lower()] * (kind in ("hard", "complaint"))
    marks = {"bounces": kind == "hard", "complaints": kind == "complaint"}
    assert api.usage()["reputation"]["month"] == marks
