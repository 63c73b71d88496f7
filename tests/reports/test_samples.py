"""The public bounces in ../shared/samples."""

import json

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reports.reading import read_report
from tests.harness.mail import shared

FOLDER = shared("samples/bounces")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
KINDS = {"hard": "hard", "complaint": "complaint", "refused": "soft", "expired": "soft", "delayed": "soft"}


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"], ids=["lf", "crlf"])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_public_sample_is_read_as_labelled_and_spares_a_second_recipient(name, line_end):
    raw = (FOLDER / name).read_bytes().replace(b"\r\n", b"\n").replace(b"\n", line_end)
    kind, named = EXPECTED[name]["kind"], EXPECTED[name]["recipient"]
    recipient = named or "someone@invented.example"
    sends = [[recipient], ["innocent@invented.example", recipient]] if named else [[recipient]]
    for recipients in sends:
        findings = read_report(raw, recipients, StructureLimits())
        found = [(finding.recipient, KINDS[finding.kind]) for finding in findings]
        assert found == ([] if kind == "not-a-bounce" else [(recipient, kind)]), findings
