import re

import pytest

from tests.harness.api import ok
from tests.harness.mail import letter


def flags(client):
    return [each["FLAGS"] for each in client.fetch("FETCH 1:* FLAGS").values()]


def test_seen_is_read_and_keywords_are_tags(connect, api, mailbox):
    stored = mailbox.receive(letter(X_Tags="billing"))
    client = connect()

    assert client.fetch(r"STORE 1 +FLAGS (\seen Urgent)") == {1: {"FLAGS": [r"\Seen", "billing", "Urgent"]}}
    assert [(each["read"], each["tags"]) for each in mailbox.messages()] == [(True, ["billing", "Urgent"])]
    assert client.ok(r"STORE 1 -FLAGS.SILENT \Seen BILLING") == []
    assert [(each["read"], each["tags"]) for each in mailbox.messages()] == [(False, ["Urgent"])]
    assert client.fetch(f"UID STORE {stored['sequence']} FLAGS ()")[1] == {
        "UID": stored["sequence"],
        "FLAGS": [],
    }
    assert client.ok("NOOP") == []


def test_a_tag_that_is_no_atom_survives_a_mail_program(connect, api, mailbox):
    tags = ["due (today)", "größe", "a=20", "\\Deleted", "nil"]
    ok(api.patch(f"/api/messages/{mailbox.receive(letter())['emailId']}", json={"tags": tags}))
    client = connect()

    (keywords,) = flags(client)
    client.ok(f"STORE 1 FLAGS (new {' '.join(keywords)})")
    client.ok("EXPUNGE")

    assert keywords == ["due=20=28today=29", "gr=C3=B6=C3=9Fe", "a=3D20", "=5CDeleted", "=6Eil"]
    assert mailbox.messages()[0]["tags"] == ["new", *tags]
    assert client.search("SEARCH KEYWORD gr=c3=b6=c3=9fe") == [1]


def test_the_other_flags_are_kept_for_every_connection_and_are_no_tags(connect, mailbox):
    mailbox.receive(letter())
    first, second = connect(), connect()

    first.ok(r"STORE 1 +FLAGS (\Flagged \Answered \Draft \Deleted)")
    first.ok(r"STORE 1 -FLAGS (\Draft)")

    assert second.fetch("NOOP")[1]["FLAGS"] == [r"\Answered", r"\Flagged", r"\Deleted"] == flags(connect())[0]
    assert mailbox.messages()[0]["tags"] == []


def test_a_flag_that_cannot_be_kept_changes_nothing(connect, mailbox):
    mailbox.receive(letter())
    client = connect()

    assert client.refusal(r"STORE 1 +FLAGS (\Seen \Junk)").startswith("NO [CANNOT] The flags are")
    assert "no comma" in client.refusal(r"STORE 1 +FLAGS (\Seen a,b)")
    assert "at most 50" in client.refusal(f"STORE 1 +FLAGS ({' '.join(f't{each}' for each in range(51))})")
    assert client.append(letter(), "(a,b) ")[-1].startswith(b"a NO")
    assert flags(client) == [[]]


@pytest.mark.parametrize("command", ["STORE 1:*", "UID STORE 1:*", "STORE *"])
def test_a_star_never_erases_mail_that_the_client_has_not_heard_of(connect, mailbox, command):
    mailbox.receive(letter("fetched"))
    client = connect()
    mailbox.receive(letter("came meanwhile"))

    client.ok(rf"{command} +FLAGS (\Deleted)")
    client.ok("EXPUNGE")

    assert mailbox.subjects() == ["came meanwhile"]


def test_a_change_of_ones_own_hides_nobody_elses(connect, mailbox):
    mailbox.receive(letter())
    client, other = connect(), connect()

    other.ok(r"STORE 1 +FLAGS (\Deleted)")
    client.ok(r"STORE 1 +FLAGS.SILENT (\Seen)")
    assert client.fetch("NOOP")[1]["FLAGS"] == [r"\Seen", r"\Deleted"]

    client.ok(r"STORE 1 FLAGS.SILENT (\Draft)")
    other.ok("STORE 1 FLAGS ()")
    assert flags(client) == [[]]
    other.ok(r"STORE 1 FLAGS (\Draft)")
    assert client.fetch("NOOP")[1]["FLAGS"] == [r"\Draft"]


def test_keywords_that_are_added_at_once_are_all_kept_and_announced(connect, mailbox):
    mailbox.receive(letter())
    clients = [connect() for _ in range(8)]

    for number, client in enumerate(clients):
        client.write(b"a STORE 1 +FLAGS (k%d)\r\n" % number)

    for number, client in enumerate(clients):
        announced, _, done = client.until_done()
        assert (announced[:8], b"k%d" % number in announced, done) == (b"* FLAGS ", True, b"a OK Done")
    assert sorted(mailbox.messages()[0]["tags"]) == [f"k{number}" for number in range(8)]


def test_a_uid_command_tells_of_an_erasure(connect, api, mailbox):
    stored = mailbox.receive(letter())
    client = connect()
    api.delete(f"/api/messages/{stored['emailId']}").raise_for_status()

    assert client.say(r"STORE 1 +FLAGS (\Seen)") == [b"a OK [EXPUNGEISSUED] Done"]
    assert client.ok("UID SEARCH ALL") == [b"* SEARCH", b"* 1 EXPUNGE"]


def test_expunging_erases(connect, api, mailbox):
    stored = [mailbox.receive(letter(str(each))) for each in range(5)]
    client = connect()
    client.ok(r"STORE 1:2,4 +FLAGS.SILENT (\Deleted)")

    assert client.ok(f"UID EXPUNGE {stored[1]['sequence']}:{stored[2]['sequence']}") == [b"* 2 EXPUNGE"]
    assert api.get(f"/api/messages/{stored[1]['emailId']}/content").status_code == 404
    client.ok("UNSELECT")
    assert mailbox.subjects() == ["4", "3", "2", "0"]

    client.ok("SELECT INBOX")
    assert client.ok("EXPUNGE") == [b"* 3 EXPUNGE", b"* 1 EXPUNGE"]
    client.ok(r"STORE 2 +FLAGS.SILENT (\Deleted)")
    assert client.ok("CLOSE") == []
    assert mailbox.subjects() == ["2"]


def test_an_address_expunges_only_its_own_mail(connect, mailbox):
    for name in "ab":
        mailbox.receive(letter(name), name)
    connect().ok(r"STORE 1:* +FLAGS (\Deleted)")

    connect(mailbox.address("a")).ok("EXPUNGE")

    assert mailbox.subjects() == ["b"]


def test_append_captures_into_the_logins_mailbox_alone(imap, api, mailbox):
    other = api.new_mailbox()
    message = letter("Verify", "Your code is 481516", To=other.address(), X_Tags="one")
    imap.select()

    status, (text,) = imap.append("INBOX", r"(\Seen two)", '"08-Mar-2026 06:33:10 +0100"', message)

    caught = mailbox.wait()
    assert (status, caught["content"]["codes"], api.raw(caught["emailId"])) == ("OK", ["481516"], message)
    assert (caught["read"], caught["tags"], other.messages()) == (True, ["one", "two"], [])
    assert text.startswith(b"[APPENDUID %b %d]" % (imap.response("UIDVALIDITY")[1][0], caught["sequence"]))
    assert imap.response("EXISTS")[1][-1] == b"1"
    assert ok(api.get(f"/api/messages/{caught['emailId']}/events"))["events"][0]["channel"] == "imap"


def test_what_an_address_appends_is_that_addresss_mail(connect, mailbox):
    for user in ("bob@example.com", mailbox.address("desk")):
        assert connect(user).append(letter(user))[0] == b"* 1 EXISTS"
        assert mailbox.subjects(mailbox=user) == [user]


def test_append_is_refused_as_smtp_would_be(connect, api, mailbox):
    client = connect()
    nested = b"".join(
        b"Content-Type: multipart/mixed; boundary=%d\r\n\r\n--%d\r\n" % (n, n) for n in range(500)
    )

    assert re.match(rb"a NO \[TOOBIG\].*MAILRIG_MAX_MIME_DEPTH", client.append(nested)[-1])
    assert client.append(b"") == [b"a NO The message is empty"]
    ok(api.post(f"{mailbox.path}/disable"))
    assert client.append(letter()) == [b"a NO The mailbox is disabled"]
    assert mailbox.messages() == []
