"""Feedback reports (RFC 5965)."""

import pytest

from tests.reports.reports import ANN, BOB, ORIGINAL, arf, kinds, multipart, part


@pytest.mark.parametrize("feedback_type", ["abuse", "fraud", "virus", "other", "opt-out"])
def test_a_complaint_counts_for_the_originals_addressee(feedback_type):
    assert kinds(arf(feedback_type), ANN, BOB) == {ANN: "complaint"}


@pytest.mark.parametrize("feedback_type", ["not-spam", "auth-failure"])
def test_other_feedback_is_no_complaint(feedback_type):
    assert kinds(arf(feedback_type), ANN) == {}


def test_the_envelope_recipient_outranks_the_addressee():
    assert kinds(arf(fields=f"Original-Rcpt-To: <{BOB}>"), ANN, BOB) == {BOB: "complaint"}


def test_one_complaint_does_not_suppress_all_the_addressees():
    assert kinds(arf(to=f"{ANN}, {BOB}"), ANN, BOB) == {}


@pytest.mark.parametrize("to", ["redacted@example.org", "undisclosed-recipients:;"])
def test_a_redacted_complaint_counts_only_for_a_sole_recipient(to):
    assert kinds(arf(to=to), ANN) == {ANN: "complaint"}
    assert kinds(arf(to=to), ANN, BOB) == {}


def test_a_strangers_complaint_counts_for_nobody():
    assert kinds(arf(fields="Original-Rcpt-To: zed@example.org"), ANN) == {}


def test_hotmail_names_the_complainant_in_the_enclosure():
    enclosure = part("message/rfc822", f"X-HmXmrOriginalRecipient: {BOB}\n{ORIGINAL}")
    report = "From: staff@example.net\n" + multipart("multipart/mixed", enclosure)
    assert kinds(report, ANN, BOB) == {BOB: "complaint"}


def test_a_bounce_that_encloses_hotmails_field_is_no_complaint():
    words = part("text/plain", f"Could not be delivered to <{ANN}>: 550 5.1.1 User unknown")
    enclosure = part("message/rfc822", f"X-HmXmrOriginalRecipient: {BOB}\n{ORIGINAL}")
    report = "From: MAILER-DAEMON@example.net\n" + multipart("multipart/mixed", words, enclosure)
    assert kinds(report, ANN, BOB) == {ANN: "hard"}
