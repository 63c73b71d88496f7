"""SMTP as clients speak it, byte for byte."""

import re
import socket
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mailrig_ingest.data import DataReader
from tests.harness.processes import Run
from tests.harness.wire import Wire


@pytest.fixture
def wire(rig):
    with Wire(rig.smtp_port) as wire:
        yield wire


def test_ehlo_lists_the_extensions_and_by_default_no_starttls(wire):
    offered = {line[4:] for line in wire.say("EHLO client.test").splitlines()[1:]}

    assert offered == {
        "SIZE 26214400",
        "8BITMIME",
        "SMTPUTF8",
        "PIPELINING",
        "ENHANCEDSTATUSCODES",
        "AUTH PLAIN LOGIN XOAUTH2",
    }
    assert wire.say("STARTTLS").startswith("454 4.7.0")


@pytest.mark.parametrize(
    ("mail", "rcpt", "sender"),
    [
        ("MAIL FROM:<>", "", ""),
        ("mail from: a@example.com", "", "a@example.com"),
        ("MAIL FROM:<a@example.com> AUTH=<> RET=HDRS ENVID=x SIZE=9 BODY=8BITMIME", "", "a@example.com"),
        (
            "MAIL FROM:<zoë@bücher.example> SMTPUTF8",
            " NOTIFY=SUCCESS,FAILURE ORCPT=rfc822;x",
            "zoë@bücher.example",
        ),
        (f"MAIL FROM:<{'v' * 900}@example.com>", "", f"{'v' * 900}@example.com"),
        ("MAIL FROM:<App <a@example.com>>", "", "a@example.com"),
    ],
    ids=range(6),
)
def test_senders_and_parameters_as_clients_write_them(wire, mailbox, mail, rcpt, sender):
    lines = ["EHLO client.test", mail, f"RCPT TO:<{mailbox.address()}>{rcpt}", "DATA", "Subject: x\r\n\r\n."]

    assert [wire.say(line)[:3] for line in lines] == ["250", "250", "250", "354", "250"]
    assert mailbox.wait()["content"]["envelope"]["from"] == sender


def test_mistakes_get_enhanced_status_codes_and_leave_the_connection_usable(wire, mailbox):
    script = [
        ("MAIL FROM:<a@example.com>", "503"),
        ("HELO client.test", "250"),
        (f"RCPT TO:<{mailbox.address()}>", "503"),
        ("DATA", "503"),
        ("WHAT", "500"),
        ("NOOP " + "x" * 400_000, "500"),
        ("MAIL", "501"),
        (b"MAIL FROM:<\xff@example.com>", "501"),
        ("MAIL FROM:<a@example.com> COLOUR=red", "555"),
        ("MAIL FROM:<a@example.com> SIZE=99999999", "552"),
        ("MAIL FROM:<a@example.com>", "250"),
        ("RCPT TO:<>", "501"),
        ("DATA", "554"),
        ("RSET", "250"),
        ("QUIT", "221"),
    ]

    for line, code in script:
        assert re.match(rf"{code} ([245]\.\d\.\d |mailrig\.test)", wire.say(line)), line


def test_pipelined_transactions_are_answered_in_order_even_after_a_half_close(wire, mailbox):
    transaction = f"MAIL FROM:<>\r\nRCPT TO:<{mailbox.address()}>\r\nDATA\r\nSubject: {{}}\r\n\r\n.\r\n"

    wire.socket.sendall(f"EHLO a\r\n{transaction.format(1)}{transaction.format(2)}QUIT\r\n".encode())
    wire.socket.shutdown(socket.SHUT_WR)

    assert [wire.reply()[:3] for _ in range(10)] == ["250", *["250", "250", "354", "250"] * 2, "221"]
    assert mailbox.subjects() == ["2", "1"]


@pytest.mark.parametrize("false_end", [b"\n.\n", b"\n.\r\n", b"\r.\r", b"\r\n.\n", b"\r\n.\r\r\n"])
def test_only_crlf_dot_crlf_ends_the_data(wire, mailbox, false_end):
    wire.open_data(mailbox.address())
    smuggled = f"MAIL FROM:<>\r\nRCPT TO:<{mailbox.address()}>\r\nDATA\r\nSubject: smuggled\r\n".encode()

    assert wire.say(b"Subject: outer\r\n\r\nbody" + false_end + smuggled + b".").startswith("250")

    assert wire.say("QUIT").startswith("221")
    assert mailbox.subjects() == ["outer"]
    assert "Subject: smuggled" in mailbox.wait()["content"]["text"]


@pytest.mark.parametrize("line_end", [b"\n", b"\r\r\n"])
def test_other_line_ends_and_long_lines_are_kept_and_read(wire, api, mailbox, line_end):
    message = line_end.join([b"Subject: odd", b"", b"x" * 600_000, b"last"]) + b"\r\n"
    wire.open_data(mailbox.address())

    assert wire.say(message + b".").startswith("250")

    received = mailbox.wait()
    assert (received["subject"], received["content"]["text"]) == ("odd", "x" * 600_000 + "\nlast\n")
    assert api.raw(received["emailId"]) == message


def test_a_message_that_is_cut_off_is_not_stored(wire, mailbox):
    wire.open_data(mailbox.address())

    wire.socket.sendall(b"Subject: half\r\n\r\nof a mess")
    wire.socket.shutdown(socket.SHUT_WR)

    assert wire.reply() == ""
    assert mailbox.messages() == []


@given(st.lists(st.text(".a\r", max_size=4), max_size=8), st.lists(st.integers(0, 60)))
def test_data_cut_at_any_points_gives_the_same_message(lines, cuts):
    message = "".join(f"{line}\r\n" for line in lines).encode()
    sent = re.sub(rb"(?m)^\.", b"..", message) + b".\r\nQUIT\r\n"
    points = sorted({0, len(sent), *(cut for cut in cuts if cut < len(sent))})
    pieces, reader = [sent[start:end] for start, end in pairwise(points)], DataReader(100)

    while (following := reader.feed(pieces.pop(0))) is None:
        pass

    assert (reader.message(), following + b"".join(pieces)) == (message, b"QUIT\r\n")


def test_connections_and_idle_time_are_limited(start, rig):
    ingest = start(Run(rig, "ingest", max_smtp_connections=2, smtp_idle_seconds=1.5))

    with Wire(ingest.smtp_port) as first, Wire(ingest.smtp_port), Wire(ingest.smtp_port) as third:
        assert re.match("421 4.7.0 .*MAILRIG_MAX_SMTP_CONNECTIONS", third.greeting)
        assert re.match("421 4.4.2 .*MAILRIG_SMTP_IDLE_SECONDS", first.reply())
        assert first.reply() == ""
        with Wire(ingest.smtp_port) as later:
            assert later.greeting.startswith("220")
