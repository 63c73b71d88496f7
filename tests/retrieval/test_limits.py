import re
import socket

import pytest

from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.waiting import until


@pytest.fixture(scope="module")
def small(start_for_module, rig):
    limits = {"max_imap_connections": 2, "max_pop3_connections": 1, "max_message_bytes": 2000}
    return start_for_module(Run(rig, "gateway", imap_port=0, pop3_port=0, **limits))


def test_connections_are_limited(small, connect, pop):
    held, _ = [connect(server=small), connect(None, server=small)], pop(server=small)

    assert re.match(rb"\* BYE .* 2 \(MAILRIG_MAX_IMAP_CONNECTIONS\)", connect(None, server=small).greeting)
    with socket.create_connection(("127.0.0.1", small.port("pop3"))) as second:
        assert re.match(rb"-ERR .*MAILRIG_MAX_POP3_CONNECTIONS", second.recv(200))
    assert held[0].say("LOGOUT") == [b"* BYE Goodbye", b"a OK Done"]
    until(lambda: connect(None, server=small).greeting.startswith(b"* OK"), "room")


def test_a_literal_that_is_too_large_is_refused_before_it_is_sent(small, connect, mailbox):
    until(lambda: small.metric("mailrig_retrieval_connections{") == 0, "the other tests' connections to end")
    client = connect(server=small)

    assert re.match(r"NO \[TOOBIG\] .*MAILRIG_MAX_MESSAGE_BYTES", client.refusal("APPEND INBOX {2001}"))
    assert client.refusal("SEARCH TEXT {99999999999}").startswith("NO [TOOBIG] The command is over")
    assert client.ok(b"APPEND {5+}\r\nINBOX {2000+}\r\n" + letter().ljust(2000)) == [b"* 1 EXISTS"]
    assert client.say("APPEND INBOX {2001+}")[0].startswith(b"* BYE [TOOBIG]")
    assert len(mailbox.messages()) == 1


def test_less_is_taken_before_a_login(connect):
    assert "limit of 16384 bytes" in connect(None).refusal("APPEND INBOX {20000}")
    assert (
        connect(None).say(b"LOGIN " + b"x" * 16384)[0]
        == b"* BYE The command is over the limit of 16384 bytes"
    )


def test_a_command_is_limited_as_a_whole(connect, pop):
    assert connect().search("UID SEARCH UID " + ",".join(map(str, range(1, 200_000, 2)))) == []
    assert connect().say(b"NOOP " + b"x" * 2**20)[0].startswith(b"* BYE The command is over the limit")
    assert connect(None).say(b"LOGIN {1+}\r\nx" + b" {1+}\r\nx" * 2730)[0].startswith(b"* BYE")
    client = pop()
    client.sock.sendall(b"x" * 20_000)
    assert client.file.readline() == b"-ERR The command is over the limit of 16384 bytes\r\n"


def test_lists_and_sets_are_limited(connect):
    assert connect().refusal(f"STORE * FLAGS ({'a ' * 1001})") == "BAD A list may have at most 1000 items"
    assert "at most 150000 messages or ranges" in connect().refusal(f"UID FETCH {'1,' * 150_000}1 UID")
    assert b"at most 1000 literals" in connect().say("ID (" + "{0+}\r\n " * 1000 + "{0+}")[0]


def test_a_silent_client_is_told_why_it_is_dropped(start, rig, connect, pop, mailbox):
    mailbox.receive(letter())
    ports = {"imap_port": 0, "pop3_port": 0}
    impatient = start(Run(rig, "gateway", imap_idle_seconds=2, pop3_idle_seconds=2, **ports))
    clients = []
    for unfinished in (b"", b"a IDLE\r\n", b"a APPEND INBOX {9+}\r\nhalf"):
        clients.append(connect(server=impatient))
        clients[-1].write(unfinished)
    (by_pop := pop(server=impatient)).dele(1)

    for client in clients:
        assert client.incoming.read().endswith(b"* BYE Idle for too long (MAILRIG_IMAP_IDLE_SECONDS)\r\n")
    assert by_pop.file.read() == b"-ERR Idle for too long (MAILRIG_POP3_IDLE_SECONDS)\r\n"
    assert len(mailbox.messages()) == 1


def test_a_client_that_stops_reading_gives_way_to_other_readers(start, rig, connect, api, mailbox):
    mailbox.receive(letter(text="line of text\n" * 1_500_000))
    mailbox.receive(message := letter(text="other text\n" * 500_000))
    tight = start(Run(rig, "gateway", imap_port=0, max_read_bytes=40_000_000, max_read_wait_seconds=4))
    stalled = connect(server=tight)

    stalled.write(b"a FETCH 1 BODY[]\r\n")
    assert stalled.incoming.readline().startswith(b"* 1 FETCH")

    assert connect(server=tight).fetch("FETCH 2 BODY.PEEK[]")[2]["BODY[]"] == message
    assert not any(each["read"] for each in mailbox.messages())


@pytest.mark.parametrize(
    "command",
    [
        b"",
        b"\xff\xfe",
        b"FETCH",
        b"FETCH 0 UID",
        b"FETCH 1 (UID",
        b"FETCH 1 BODY[MIME]",
        b'SELECT "INBOX',
        b"NOOP x",
        rb'FETCH 1 BODY[HEADER.FIELDS ("a\\")]',
    ],
)
def test_a_malformed_command_gets_bad_and_the_connection_goes_on(connect, command):
    client = connect()

    assert client.refusal(command).startswith("BAD ")
    client.write(b"\r\n")
    assert client.say("NOOP") == [b"* BAD Expected a tag at byte 1 of the line", b"a OK Done"]
