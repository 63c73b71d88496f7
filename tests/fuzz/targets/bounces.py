"""A bounce or a complaint."""

import re

from mailrig_mail.reports.reading import enclosed_headers, read_report
from tests.fuzz.samples import samples
from tests.fuzz.storage import assert_storable
from tests.mail.mails import LIMITS
from tests.reports.reports import ANN, BOB
from tests.reports.test_properties import ODD, WHOLE

WORDS = [
    *ODD,
    *(word.encode() for word in (ANN, BOB, "550 ", "5.1.1", "4.4.7", "user unknown", "\n", " ", "-", "> ")),
    *(b"\nFinal-Recipient: rfc822; ", b"\nOriginal-Recipient: utf-8; ", b"\nAction: failed", b"\nStatus: "),
]
_RECIPIENTS = [ANN, BOB, ANN.upper(), "jö@bücher.example"]


def seeds():
    return [*WHOLE, *(_about_ann(raw) for raw in samples("bounces/*/*.eml"))]


def _about_ann(raw):
    named = re.search(rb"(?i)recipients?:(?:\s*rfc822;)?\s*(\S+@\S+)", raw)
    return raw.replace(named[1], ANN.encode()) if named else raw


def read(raw):
    enclosed_headers(raw, LIMITS)
    return read_report(raw, _RECIPIENTS, LIMITS)


def check(raw):
    findings = read(raw)
    assert_storable(findings)
    named = [finding.recipient for finding in findings]
    assert set(named) <= set(_RECIPIENTS)
    assert len(named) == len({each.lower() for each in named})
    assert all(len(each.diagnostic) <= 500 and each.diagnostic.isprintable() for each in findings)
