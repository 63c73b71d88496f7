"""Marking, tagging and deleting emails, and the catch-all's name."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.waiting import PATIENCE


def path_of(message):
    return f"/api/messages/{message['emailId']}"


def test_marks_and_tags_show_at_once_and_reading_marks_nothing(api, mailbox):
    message = mailbox.receive(letter(X_Tags="old"))
    api.content(message["emailId"])
    assert mailbox.messages()[0]["read"] is False

    marked = ok(api.patch(path_of(message), json={"read": True, "tags": [" Two  words ", "two words", "é"]}))

    assert (marked["read"], marked["tags"]) == (True, ["Two words", "é"])
    assert mailbox.messages(q='is:read tag:"TWO words" hello') == [marked]
    assert ok(api.patch(path_of(message), json={"tags": []})) == marked | {"tags": []}
    assert ok(api.patch(path_of(message), json={"read": False}))["read"] is False


@pytest.mark.parametrize(
    "body",
    [{}, {"read": "yes"}, {"raed": True}, {"tags": "a"}, {"tags": [""]}, {"tags": ["a,b"]}, {"tags": ["\0"]}],
)
def test_a_bad_mark_changes_nothing(api, mailbox, body):
    message = mailbox.receive(letter())

    assert refused(api.patch(path_of(message), json=body | ({"read": True} if "tags" in body else {})), 400)
    assert mailbox.messages(q="is:unread -is:tagged")


def test_a_wait_ends_when_a_mark_makes_its_mail_match(api, mailbox):
    message = mailbox.receive(letter())

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(mailbox.messages, q="tag:done", wait=PATIENCE)
        ok(api.patch(path_of(message), json={"tags": ["done"]}))

    assert len(waiting.result()) == 1


def test_unread_mail_is_counted_and_can_be_marked_all_at_once(api, mailbox):
    other = api.new_mailbox()
    for each in (mailbox, mailbox, other):
        each.receive(letter())
    sent = api.settled(api.send_email("nowhere@example.com")["emailId"])

    def counts(**parameters):
        listed = ok(api.get("/api/mailboxes", params={"include": "unread", **parameters}))
        return listed["unread"], {each["mailbox"]: each["unread"] for each in listed["mailboxes"]}

    assert counts() == (3, {mailbox.id: 2, other.id: 1, sent["mailbox"]: 0})
    for updated in (2, 0):
        reply = api.patch("/api/messages", params={"mailbox": mailbox.id}, json={"read": True})
        assert ok(reply) == {"updated": updated}
    assert counts(automatic=False) == (1, {mailbox.id: 0, other.id: 1})


def test_a_deleted_email_is_gone_from_every_read_at_once(api, mailbox):
    doomed, _ = mailbox.receive(letter("doomed")), mailbox.receive(letter("kept"))
    link = ok(api.get(f"{path_of(doomed)}/raw"))["url"]

    assert ok(api.delete(path_of(doomed))) == {"deleted": 1}

    assert mailbox.subjects() == Mailbox(api, "*").subjects(q="hi") == ["kept"]
    for reply in (api.get(f"{path_of(doomed)}/content"), api.download(link), api.delete(path_of(doomed))):
        assert refused(reply, 404)


def test_deleting_by_filter_takes_what_matches_and_nothing_later(api, mailbox):
    other = api.new_mailbox()
    for each, text in ((mailbox, "spam"), (mailbox, "ham"), (other, "spam"), (other, "spam")):
        each.receive(letter(text, text))

    assert ok(api.delete("/api/messages", params={"mailbox": mailbox.id, "q": "SPAM"})) == {"deleted": 1}
    assert (mailbox.subjects(), other.subjects()) == (["ham"], ["spam", "spam"])
    assert ok(api.delete("/api/messages", params={"mailbox": "*"})) == {"deleted": 3}
    mailbox.receive(letter("later"))
    assert Mailbox(api, "*").subjects() == ["later"]


@pytest.mark.parametrize("more", ["_=1", "limit=1", "subjet=x", "to=", "q=", "wait=1"])
def test_deleting_ignores_no_parameter(api, mailbox, more):
    mailbox.receive(letter())

    assert refused(api.delete(f"/api/messages?mailbox={mailbox.id}&{more}"), 400).startswith(
        more.split("=")[0]
    )
    assert refused(api.delete("/api/messages"), 400) == "mailbox: is required"
    assert len(mailbox.messages()) == 1


@pytest.mark.parametrize("body", ["q=spam", '{"IDs": ["one"]}', '["one"]'])
def test_deleting_does_not_ignore_filters_in_a_body(api, mailbox, body):
    mailbox.receive(letter())
    path = f"/api/messages?mailbox={mailbox.id}"

    assert refused(api.request("DELETE", path, content=body), 400).startswith("body: ")
    assert ok(api.request("DELETE", path, json={})) == {"deleted": 1}


def test_a_file_can_be_staged_in_the_catch_all_by_that_name(api):
    reply = api.post(
        "/api/attachments/upload", data={"mailbox": "catch-all"}, files={"file": ("a.txt", b"hi")}
    )

    assert ok(reply)["size"] == 2


def test_another_org_can_change_nothing(rig, mailbox):
    stranger, message = rig.new_org(), mailbox.receive(letter())

    for reply in (
        stranger.delete(path_of(message)),
        stranger.patch(path_of(message), json={"read": True}),
        stranger.post(f"{path_of(message)}/release", json={"to": "a@example.com"}),
        stranger.delete("/api/messages", params={"mailbox": mailbox.id}),
        stranger.patch("/api/messages", params={"mailbox": mailbox.id}, json={"read": True}),
    ):
        assert refused(reply, 404)
    assert ok(stranger.delete("/api/messages", params={"mailbox": "*"})) == {"deleted": 0}
    assert mailbox.messages(q="is:unread")


def test_an_org_gets_one_catch_all_when_it_first_names_it(rig, replica, api):
    with ThreadPoolExecutor() as pool:
        clients = [server.api(api.key) for server in (rig, replica) * 3]
        made = list(pool.map(lambda each: ok(each.get("/api/mailboxes/catch-all")), clients))

    assert ok(api.get("/api/mailboxes"))["mailboxes"] == made[:1] == made[1:2] == made[-1:]
    assert (made[0]["catchAll"], made[0]["label"]) == (True, "catch-all")
    assert Mailbox(api, "catch-all").messages() == []
    assert ok(replica.api(rig.key).get("/api/mailboxes/catch-all"))["mailbox"] == rig.catch_all
