"""Each limit of a message, at its default, against a process whose memory is capped."""

import smtplib
import sys

import psutil
import pytest

from tests.harness.api import refused
from tests.harness.processes import Run
from tests.harness.wire import Wire

MIB = 2**20
HEAD = b"From: a@example.com\r\nTo: b@example.com\r\n"


def nested(depth):
    levels = [b"Content-Type: multipart/mixed; boundary=%d\r\n\r\n--%d\r\n" % (n, n) for n in range(depth)]
    return HEAD + b"".join(levels) + b"\r\ntext\r\n"


def parts(count):
    return (
        HEAD
        + b"Content-Type: multipart/mixed; boundary=b\r\n\r\n"
        + b"--b\r\n\r\nx\r\n" * count
        + b"--b--\r\n"
    )


def html(depth):
    return HEAD + b"Content-Type: text/html\r\n\r\n" + b"<div>" * depth + b"x\r\n"


def header(size):
    return HEAD + b"X-Padding: %s\r\n" % (b"a" * 987) * (size // 1000) + b"\r\nx\r\n"


SHAPES = {
    "MAILRIG_MAX_MIME_DEPTH": (nested, 30, 100_000),
    "MAILRIG_MAX_MIME_PARTS": (parts, 1000, 1_000_000),
    "MAILRIG_MAX_HTML_DEPTH": (html, 990, 2_000_000),
    "MAILRIG_MAX_HEADER_BYTES": (header, 1_000_000, 10 * MIB),
}


@pytest.fixture(scope="module")
def capped(start_for_module, rig):
    server = start_for_module(Run(rig, "gateway", "ingest"))
    if sys.platform == "linux":
        process = psutil.Process(server.process.pid)
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 400 * MIB,) * 2)
    return server


@pytest.mark.parametrize("setting", SHAPES)
def test_a_structure_within_its_limit_is_read_and_one_past_it_is_refused_by_name(
    capped, api, mailbox, setting
):
    shape, within, far_past = SHAPES[setting]

    capped.deliver([mailbox.address()], shape(within))
    for size in (within + within // 10, far_past):
        with pytest.raises(smtplib.SMTPDataError, match=rf"552, b.5\.3\.4 .*{setting}"):
            capped.deliver([mailbox.address()], shape(size))
        assert setting in refused(capped.api(api.key).upload(shape(size)), 400)

    (message,) = mailbox.messages(include="content")
    assert not any("limit" in warning for warning in message["content"]["warnings"])


def test_data_far_past_the_size_limit_is_dropped_as_it_comes(capped, mailbox):
    with Wire(capped.smtp_port) as wire:
        wire.open_data(mailbox.address())
        for _ in range(600):
            wire.socket.sendall(bytes(MIB))

        assert "552 5.3.4" in (reply := wire.say("\r\n."))
        assert "MAILRIG_MAX_MESSAGE_BYTES" in reply
        assert wire.say("NOOP").startswith("250")


def test_the_size_limit_is_exact_and_does_not_count_stuffed_dots(replica, mailbox):
    for size, code in ((100_000, "250"), (100_001, "552")):
        with Wire(replica.smtp_port) as wire:
            wire.open_data(mailbox.address())
            assert wire.say(b"..\r\n" * 30_000 + b"x" * (size - 90_002) + b"\r\n.")[:3] == code


def test_recipients_past_the_limit_are_put_off_to_another_transaction(replica, mailbox):
    refusals = replica.deliver([mailbox.address(str(number)) for number in range(6)], HEAD)

    ((code, text),) = refusals.values()
    assert (code, b"MAILRIG_MAX_RECIPIENTS" in text) == (452, True)
