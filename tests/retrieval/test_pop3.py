import poplib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mailrig_gateway.pop3 import grammar
from tests.harness.mail import letter

DOTTED = b"Subject: dots\r\n\r\n.\r\n..two\r\nlast\r\n"


def test_poplib_lists_and_reads_and_that_marks_nothing(pop, mailbox):
    stored = [mailbox.receive(each) for each in (letter(), DOTTED)]
    client = pop()

    assert {"TOP", "UIDL", "USER", "SASL"} <= client.capa().keys()
    assert client.stat() == (2, len(letter()) + len(DOTTED))
    assert client.list()[1] == [b"1 %d" % len(letter()), b"2 %d" % len(DOTTED)]
    assert client.list(2) == b"+OK 2 %d" % len(DOTTED)
    assert client.uidl()[1] == [f"{n} {each['emailId']}".encode() for n, each in enumerate(stored, 1)]
    assert client.uidl(2) == f"+OK 2 {stored[1]['emailId']}".encode()
    assert client.retr(2)[1] == DOTTED.splitlines()
    assert [client.top(2, lines)[1] for lines in (0, 1, 9)] == [DOTTED.splitlines()[:n] for n in (2, 3, 5)]
    assert not any(each["read"] for each in mailbox.messages())


def test_dele_erases_at_quit_and_not_before(pop, mailbox):
    for subject in "abc":
        mailbox.receive(letter(subject))
    dropped, client = pop(), pop()
    dropped.dele(3)
    dropped.close()

    client.dele(1)
    client.rset()
    client.dele(2)
    assert client.stat()[0] == len(client.list()[1]) == len(client.uidl()[1]) == 2
    with pytest.raises(poplib.error_proto, match="marked as deleted"):
        client.retr(2)
    assert mailbox.subjects() == ["c", "b", "a"]
    client.quit()

    assert mailbox.subjects() == ["c", "a"]


def test_a_session_keeps_its_numbers_while_mail_comes_and_goes(pop, api, mailbox):
    first, second = (mailbox.receive(letter(each)) for each in "ab")
    client = pop()

    api.delete(f"/api/messages/{first['emailId']}").raise_for_status()
    mailbox.receive(letter("c"))

    assert client.uidl()[1] == [f"1 {first['emailId']}".encode(), f"2 {second['emailId']}".encode()]
    with pytest.raises(poplib.error_proto, match="has been erased"):
        client.retr(1)
    client.dele(1)
    client.quit()
    assert mailbox.subjects() == ["c", "b"]


def test_a_wrong_command_says_why_and_the_connection_goes_on(pop):
    def refusal(client, line):
        with pytest.raises(poplib.error_proto) as caught:
            client._shortcmd(line)
        return caught.value.args[0].decode().removeprefix("-ERR ")

    stranger, client = pop(None), pop()

    assert refusal(stranger, "STAT") == "Log in first"
    assert refusal(stranger, "PASS x") == "Send USER first"
    assert refusal(stranger, "APOP a b") == refusal(client, "") == "This command is not supported"
    assert refusal(client, "RETR 0") == refusal(client, "dele 1") == "No such message: there are 0"
    assert refusal(client, "RETR -1") == refusal(client, "RETR " + "9" * 5000)
    assert refusal(client, "TOP 1") == "This command takes a message's number and a number of lines"
    assert refusal(client, "USER x") == "This connection has logged in already"
    assert client.noop() == stranger.noop() == b"+OK"


@given(st.lists(st.sampled_from([b".", b"\n", b"\r\n", b"a"])).map(b"".join), st.integers(0, 5))
def test_stuffing_and_top_do_not_depend_on_where_a_piece_ends(body, lines):
    raw = b"A: b\r\n\r\n" + body
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grammar, "_PIECE_BYTES", 3)
        end = grammar.end_of_top(raw, lines)
        sent = b"".join(grammar.stuffed(raw, end))

    assert raw[:end] == b"".join(raw.splitlines(keepends=True)[: 2 + lines])
    assert sent.startswith(raw[:end].replace(b"\n.", b"\n.."))
    assert sent.index(b"\n.\r\n") == len(sent) - 4
