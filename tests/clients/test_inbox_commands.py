"""Searching, marking, deleting and releasing on the command line."""

import os
import pty

import pytest

from tests.harness.mail import letter
from tests.harness.waiting import PATIENCE


def subjects(mail):
    return [each.subject for each in mail.summaries()]


@pytest.fixture
def terminal():
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "r+b", buffering=0) as user, os.fdopen(theirs, "r+b", buffering=0) as program:
        yield user, program


def test_all_mail_is_searched(cli, spawn, client, rig, box, deliver):
    deliver("Mine", text="Your code is 481516")
    rig.deliver([client.create_mailbox().address()], letter("Theirs", "A walrus"))

    assert len(cli("list", "--all").splitlines()) == 2
    assert cli("list", "--all", "--search", "walrus").split("\t")[2::3] == ["received", "Theirs\n"]
    assert cli("wait", "--all", "-q", "-walrus", "--code") == "481516\n"
    assert spawn("tail", "--all", "-q", "481516", "-n", "5").stdout.readline().endswith("\tMine\n")
    assert "No mail" in cli("list", box.id, "-q", "walrus", code=3)
    assert "not both" in cli("list", box.id, "--all", code=2)
    assert "quote" in cli("list", box.id, "-q", '"open', code=1)


def test_marks_and_tags_are_set_and_a_terminal_shows_them(cli, spawn, terminal, box, deliver):
    deliver("One", "Two", X_Tags="ci, Old")
    two, one = (each.id for each in box.summaries())

    assert cli("mark", "read", "--mailbox", box.id) == "Marked 2 messages as read.\n"
    assert cli("mark", "unread", two, two, "--json") == {"updated": 1}
    assert cli("tag", two, "needs review", "--remove", "old") == cli("tag", two) == "ci\nneeds review\n"
    assert cli("tag", one, "--clear", "--json") == {"emailId": one, "tags": []}
    assert "Tags     ci, needs review" in cli("show", two)

    user, program = terminal
    assert spawn("list", "--all", stdout=program).wait(PATIENCE) == 0
    heading, newer, older = (user.readline().decode() for _ in range(3))
    assert heading.split() == ["ID", "TIME", "STATUS", "MAILBOX", "FROM", "TO", "SUBJECT", "TAGS"]
    assert (newer.split()[3:5], older.split()[3]) == (["unread", box.id], "received")
    assert "[ci] [needs review]" in newer


def test_delete_takes_ids_or_filters(cli, client, rig, box, deliver):
    deliver("One", "Two", "Three")
    deliver("Sign-up", subaddress="signup")
    rig.deliver([client.create_mailbox().address()], letter("Elsewhere"))

    assert cli("delete", box.wait(subject="One").id) == "Deleted 1 message.\n"
    assert cli("delete", "--mailbox", box.address("signup"), "--yes", "--json") == {"deleted": 1}
    assert cli("delete", "--all", "-q", "subject:two", "--yes") == "Deleted 1 message.\n"
    assert cli("delete", "--subject", "Three", "--yes") == "Deleted 0 messages.\n"
    assert subjects(box) == ["Three"]
    assert cli("delete", "--mailbox", box.id, "--yes") == "Deleted 1 message.\n"
    assert subjects(client.all_mail()) == ["Elsewhere"]


def test_a_mistake_deletes_nothing(cli, box, deliver):
    deliver("Keep")
    kept = box.wait().id

    assert "--yes" in cli("delete", "--all", code=2, stdin="y\n")
    assert "nothing was changed" in cli("delete", kept, "nothing", code=3)
    for wrong, said in [
        ((), "either ids or filters"),
        ((kept, "--subject", "Other"), "not both"),
        (("--all", "--mailbox", "catch-all"), "not both"),
        (("--mailbox", box.id, "--mailbox", "catch-all"), "only once"),
        (("--mailbox", ""), "empty"),
        (("--all", "-q", ""), "empty"),
        (("--all", "--after", kept), "takes a time"),
    ]:
        assert said in cli("delete", *wrong, "--yes", code=2)
    assert subjects(box) == ["Keep"]


@pytest.mark.parametrize(("answer", "code", "left"), [(b"\n", 1, ["Late", "Shown"]), (b"y\n", 0, ["Late"])])
def test_a_terminal_is_asked_and_loses_only_what_it_saw(spawn, terminal, box, deliver, answer, code, left):
    deliver("Shown")
    user, program = terminal
    deleting = spawn("delete", "--mailbox", box.id, stdin=program)
    assert deleting.stderr.readline().endswith("Shown\n")

    deliver("Late")
    user.write(answer)

    assert (deleting.wait(PATIENCE), subjects(box)) == (code, left)
    assert f"Erase 1 message in {box.address()}" in deleting.stderr.read()


def test_release_reports_like_a_send(cli, client, box, deliver):
    deliver("Invoice")
    caught, other = box.wait().id, client.create_mailbox()

    released = cli("release", caught, "--to", other.address(), "--json")

    assert (released["emailId"], released["status"]) == (other.wait(subject="Invoice").id, "received")
    assert "MAILRIG_RELAY_URL" in cli("release", caught, "--to", "a@example.com", code=1)
    assert "not found" in cli("release", "nothing", "--to", other.address(), code=3)
