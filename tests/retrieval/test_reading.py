import imaplib
import time

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.imap.envelope import read_envelope
from tests.harness.api import ok
from tests.harness.imap import read_value
from tests.harness.mail import letter

NESTED = (
    b"Subject: outer\r\nTo: ann@example.com\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n"
    b"--b\r\n\r\nfirst\r\n"
    b"--b\r\nContent-Type: message/rfc822\r\n\r\nSubject: inner\r\n\r\nenclosed\r\n"
    b"--b--\r\n"
)


def test_imaplib_reads_the_bytes_that_arrived_and_that_marks_them_as_read(imap, mailbox):
    odd = b"Subject: caf\xe9\r\n\r\n.dot\r\n8-bit \xff and a NUL \0\r\n" + b"x" * 5000 + b"\r\n"
    stored = [mailbox.receive(each) for each in (letter(), odd)]

    assert imap.list() == ("OK", [rb'(\Noinferiors) "/" INBOX'])
    assert imap.select() == ("OK", [b"2"])
    assert imap.search(None, "UNSEEN") == ("OK", [b"1 2"])
    assert imap.fetch("1", "(BODY.PEEK[])")[1][0][1] == letter()
    assert imap.fetch("2", "(RFC822)")[1][0] == (rb"2 (FLAGS (\Seen) RFC822 {%d}" % len(odd), odd)

    assert [each["read"] for each in mailbox.messages()] == [True, False]
    assert imap.status("inbox", "(UNSEEN MESSAGES RECENT)")[1] == [b"INBOX (UNSEEN 1 MESSAGES 2 RECENT 0)"]
    arrived = time.mktime(imaplib.Internaldate2tuple(imap.fetch("1", "INTERNALDATE")[1][0]))
    assert arrived == stored[0]["time"] // 1000


def test_examine_changes_nothing(connect, mailbox):
    mailbox.receive(letter())
    connect().ok(r"STORE 1 +FLAGS (\Deleted)")
    client = connect(then="EXAMINE INBOX")

    assert client.fetch("FETCH 1 BODY[]") == {1: {"BODY[]": letter()}}
    for command in (r"STORE 1 +FLAGS (\Seen)", "EXPUNGE"):
        assert client.refusal(command).startswith("NO [READ-ONLY]")
    client.ok("CLOSE")
    assert [each["read"] for each in mailbox.messages()] == [False]


@pytest.mark.parametrize(
    ("item", "name", "value"),
    [
        ("BODY.PEEK[1]", "BODY[1]", b"first"),
        ("body.peek[1.mime]", "BODY[1.MIME]", b"\r\n"),
        ("BODY.PEEK[2.HEADER]", "BODY[2.HEADER]", b"Subject: inner\r\n\r\n"),
        ("BODY.PEEK[2.1]<2.4>", "BODY[2.1]<2>", b"clos"),
        ("BODY.PEEK[2.TEXT]<5.100>", "BODY[2.TEXT]<5>", b"sed"),
        ("BODY.PEEK[]<9999.1>", "BODY[]<9999>", b""),
        ("BODY.PEEK[7.1]", "BODY[7.1]", b""),
        (
            'BODY.PEEK[HEADER.FIELDS (to "X-No")]',
            "BODY[HEADER.FIELDS (TO X-NO)]",
            b"To: ann@example.com\r\n\r\n",
        ),
        ("RFC822.HEADER", "RFC822.HEADER", NESTED[: NESTED.index(b"--b")]),
        ("RFC822.SIZE", "RFC822.SIZE", len(NESTED)),
    ],
)
def test_sections_and_ranges(connect, mailbox, item, name, value):
    mailbox.receive(NESTED)

    assert connect().fetch(f"FETCH 1 ({item})") == {1: {name: value}}


def test_an_upload_is_served_as_it_was_saved(connect, api, mailbox):
    saved = b"From: app@example.com\nTo: %b\nSubject: saved\n\nLF only\n" % mailbox.address().encode()
    ok(api.upload(saved))
    mailbox.wait(status="received")

    (items,) = connect().fetch("FETCH 1 (RFC822.SIZE BODY[] BODY[TEXT])").values()

    assert (items["BODY[]"], items["RFC822.SIZE"], items["BODY[TEXT]"]) == (saved, len(saved), b"LF only\n")


def test_sets_of_numbers_and_of_uids(connect, mailbox):
    uids = [mailbox.receive(letter(str(each)))["sequence"] for each in range(4)]
    client = connect()

    assert list(client.fetch("FETCH 4,*:3,1,3:9 UID")) == [1, 3, 4]
    assert client.fetch(f"UID FETCH {uids[1]} FLAGS") == {2: {"UID": uids[1], "FLAGS": []}}
    # RFC 3501 §6.4.8: such a range always has the last message.
    assert list(client.fetch(f"UID FETCH {uids[-1] + 9}:* UID")) == [4]
    assert client.fetch(f"UID FETCH {uids[-1] + 9} UID") == {}
    assert client.refusal("FETCH 5 UID") == "BAD There is no message 5: INBOX has 4"


def test_an_envelope_too_long_to_keep_is_read_from_the_blob(connect, mailbox):
    mailbox.receive(letter(To=", ".join(f"person{each}@example.com" for each in range(500))))

    assert len(connect().fetch("FETCH 1 ALL")[1]["ENVELOPE"][5]) == 500


def test_an_envelope_is_made_of_a_header_that_is_nearly_all_crs():
    raw = b"Subject: a" + b"\r" * 1_000_000 + b"b\r\n c\r\n\r\n"

    assert read_value(read_envelope(raw, StructureLimits()))[0][1].split() == [b"a", b"b", b"c"]


def test_idle_tells_of_new_mail_marks_and_erasures(connect, api, mailbox):
    client = connect()
    assert client.say("IDLE") == [b"+ Idling"]

    stored = mailbox.receive(letter())
    assert client.response() == b"* 1 EXISTS"
    ok(api.patch(path := f"/api/messages/{stored['emailId']}", json={"read": True}))
    assert client.response() == rb"* 1 FETCH (UID %d FLAGS (\Seen))" % stored["sequence"]
    api.delete(path).raise_for_status()
    assert client.response() == b"* 1 EXPUNGE"

    client.write(b"done\r\n")
    assert client.until_done() == [b"a OK Done"]


def test_idle_needs_no_selection_and_ends_only_with_done(connect):
    client = connect(then=None)

    assert client.say("IDLE") == [b"+ Idling"]
    assert client.say("NOOP") == [b"a BAD IDLE ends with DONE"]


def test_numbers_stay_put_until_an_erasure_may_be_told(connect, api, mailbox):
    stored = [mailbox.receive(letter(str(each))) for each in range(3)]
    client = connect()
    for each in stored[:2]:
        api.delete(f"/api/messages/{each['emailId']}").raise_for_status()
    mailbox.receive(letter())

    assert client.say("FETCH 2:3 BODY.PEEK[HEADER.FIELDS (SUBJECT)]") == [
        b"* 4 EXISTS",
        b"* 3 FETCH (BODY[HEADER.FIELDS (SUBJECT)] {14}\r\nSubject: 2\r\n\r\n)",
        b"a OK [EXPUNGEISSUED] Done",
    ]
    assert client.search("SEARCH ALL") == [3, 4]
    assert client.ok("NOOP") == [b"* 2 EXPUNGE", b"* 1 EXPUNGE"]
    assert client.search("SEARCH ALL") == [1, 2]


@pytest.mark.parametrize(
    ("command", "count"),
    [('LIST "" %', 1), ("LSUB in b*x", 1), ('LIST "" *o*o*', 0), ('LIST "" INBOX/%', 0), ('LIST "" Sent', 0)],
)
def test_list_matches_the_one_folder(connect, command, count):
    assert len(connect(then=None).ok(command)) == count


def test_what_is_not_supported_gets_no_and_the_connection_goes_on(imap, connect, mailbox):
    mailbox.receive(letter())
    imap.select()

    for status, (text,) in (imap.create("Trash"), imap.copy("1", "Trash"), imap.uid("MOVE", "1", "Trash")):
        assert (status, text.startswith(b"[CANNOT]"), text.endswith(b"one folder, INBOX")) == (
            "NO",
            True,
            True,
        )
    assert imap.sort("(DATE)", "UTF-8", "ALL") == ("NO", [b"[CANNOT] SORT is not supported"])
    assert imap.append("Sent", None, None, letter()) == ("NO", [b"[NONEXISTENT] There is one folder, INBOX"])
    assert (imap.namespace()[0], imap.subscribe("INBOX")[0], imap.check()[0]) == ("OK", "OK", "OK")

    client = connect()
    assert client.refusal("SELECT Drafts").startswith("NO [NONEXISTENT]")
    assert client.refusal("FETCH 1 UID") == "BAD Select INBOX first"
