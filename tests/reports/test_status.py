"""Delivery status notifications (RFC 3464, RFC 6533)."""

import base64
import quopri

import pytest

from tests.reports.reports import ANN, BOB, DAEMON, dsn, group, kinds, multipart, part, read


@pytest.mark.parametrize(
    ("action", "status", "diagnostic", "kind"),
    [
        ("failed", "5.1.1", None, "hard"),
        ("failed", "5.0.0", None, "hard"),
        ("failed", "5.0.0", "550 No thanks", "hard"),
        ("failed", "5.0.0", "554 Transaction failed", "refused"),
        ("failed", "5.0.0", "550-'5.7.1 Refused'", "refused"),
        ("failed", "5.0.0", "550 Mailbox\n  full", "refused"),
        ("failed", "5.2.2", None, "refused"),
        ("failed", "5.3.4", "552 Message too big", "refused"),
        ("failed", "5.7.1", "554 5.7.1 Relay access denied", "refused"),
        ("failed", "5.7.1", "550 5.7.1 User unknown", "hard"),
        ("failed", "5.4.6", "Routing loop", "refused"),
        ("failed", "4.4.1", "Connection refused", "expired"),
        ("failed", "5.0.0", "450 4.1.1 User unknown", "expired"),
        ("failed", "5.4.7", None, "expired"),
        ("Failed (permanent)", "5.1.2 (bad destination system)", None, "hard"),
        (None, "5.1.1", None, "hard"),
        ("delayed", "4.2.2", "452 Over quota", "delayed"),
        ("delivered", "2.0.0", None, None),
        ("relayed", "2.0.0", "250 Ok", None),
        ("expanded", "2.0.0", None, None),
    ],
)
def test_the_fields_decide_the_kind(action, status, diagnostic, kind):
    report = DAEMON + dsn(group(ANN, action, status, diagnostic))
    assert kinds(report, ANN, BOB) == ({ANN: kind} if kind else {})


@pytest.mark.parametrize("between", ["", "\n"])
def test_each_recipient_has_its_own_outcome(between):
    groups = [group(), group(BOB, "delayed", "4.4.1"), group("cy@example.org", "delivered", "2.0.0")]
    found = kinds(DAEMON + dsn(between.join(groups)), ANN, BOB, "cy@example.org")
    assert found == {ANN: "hard", BOB: "delayed"}


def test_a_forwarded_address_counts_for_the_original_alone():
    assert kinds(DAEMON + dsn(group(BOB, original=ANN)), ANN, BOB) == {ANN: "hard"}


def test_the_prose_may_tell_whose_forward_failed():
    words = f"home@example.com\n    (reason: 550 User unknown)\n    (expanded from: <{ANN}>)"
    assert kinds(DAEMON + dsn(group("home@example.com"), words=words), ANN, BOB) == {ANN: "hard"}


def test_an_alias_that_still_reaches_someone_is_not_dead():
    groups = group("x@example.com", original=ANN), group("y@example.com", "delivered", "2.0.0", original=ANN)
    assert kinds(DAEMON + dsn(*groups), ANN) == {ANN: "refused"}


def test_a_refusal_of_the_sender_is_not_the_recipients_fault():
    words = f"<{ANN}>: host mx.example.org said: 550 No such user (in reply to MAIL FROM command)"
    report = DAEMON + dsn(group(ANN, "failed", "5.0.0", "550 No such user"), words=words)
    assert kinds(report, ANN) == {ANN: "refused"}


def test_a_report_about_a_stranger_counts_for_nobody():
    assert kinds(DAEMON + dsn(group("zed@example.org")), ANN) == {}


@pytest.mark.parametrize("recipient", [None, "redacted@example.org", "a***@example.org"])
def test_a_report_without_a_name_counts_only_for_a_sole_recipient(recipient):
    assert kinds(DAEMON + dsn(group(recipient)), ANN) == {ANN: "hard"}
    assert kinds(DAEMON + dsn(group(recipient)), ANN, BOB) == {}


@pytest.mark.parametrize(
    ("written", "sent_to"),
    [
        ("<ANN@EXAMPLE.ORG>", "Ann@Example.org"),
        (r"j\x{F6}rg@example.org", "jörg@example.org"),
        ("用户@example.org", "用户@example.org"),
        ("ann@xn--bcher-kva.example", "ann@bücher.example"),
        ("o'hara+news@example.org", "o'hara+news@example.org"),
        ("ann", ANN),
    ],
)
def test_a_recipient_is_returned_as_the_send_spelled_it(written, sent_to):
    status = part("message/global-delivery-status", group(written))
    assert kinds(DAEMON + dsn(status_part=status), sent_to, BOB) == {sent_to: "hard"}


@pytest.mark.parametrize(
    "body",
    [
        multipart("multipart/mixed", dsn(group()), boundary="outer"),
        dsn(group()).replace("boundary=b", "boundary=wrong"),
        "\n" + dsn(group()),
        "\nA report follows.\n\n" + group(),
        dsn(status_part=part("text/plain", group())),
        dsn(
            status_part=part("message/delivery-status", base64.b64encode(group().encode()).decode(), "base64")
        ),
        dsn(
            status_part=part(
                "message/delivery-status",
                quopri.encodestring(group().encode(), quotetabs=True).decode(),
                "quoted-printable",
            )
        ),
    ],
    ids=[
        "nested",
        "wrong boundary",
        "mime as text",
        "flattened",
        "mislabelled",
        "base64",
        "quoted-printable",
    ],
)
def test_the_fields_are_found_however_they_are_wrapped(body):
    assert kinds(DAEMON + body, ANN, BOB) == {ANN: "hard"}


def test_the_diagnostic_is_one_short_line_of_the_servers_words():
    (finding,) = read(DAEMON + dsn(group(diagnostic="550 5.1.1 No\x00 such\n user " + "x " * 900)), ANN)
    assert finding.diagnostic.startswith("550 5.1.1 No such user x")
    assert len(finding.diagnostic) <= 500


def test_the_prose_names_the_recipient_where_the_fields_name_a_pipe():
    words = f"  pipe to |/bin/filter\n    generated by {ANN}\n    mailbox is full"
    report = DAEMON + dsn(group("|/bin/filter", status="5.0.0"), words=words)
    assert kinds(report, ANN, BOB) == {ANN: "refused"}
