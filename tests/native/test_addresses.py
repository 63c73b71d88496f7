"""Mail to a fixed address, mail since a moment, and why a wait found none."""

import pytest

from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter


def deliver_as(mailbox, recipients, message):
    with mailbox.api.server.smtp() as smtp:
        smtp.login(mailbox.id, mailbox.api.key)
        smtp.sendmail("app@example.com", recipients, message)


def explained(api, mailbox, **filters):
    return ok(api.get("/api/explain", params={"mailbox": mailbox, **filters}))


def test_an_address_is_its_mail_wherever_that_landed(api, mailbox):
    other = api.new_mailbox()
    deliver_as(mailbox, ["bob@example.com"], letter("First"))
    deliver_as(other, ["Bob@Example.com"], letter("Second"))
    deliver_as(other, ["ann@example.com"], letter("Not his"))
    bob = Mailbox(api, "bob@example.com")

    assert bob.subjects() == ["Second", "First"]
    assert ok(api.delete("/api/messages", params={"mailbox": bob.id})) == {"deleted": 2}
    assert Mailbox(api, "*").subjects() == ["Not his"]


def test_a_mail_that_landed_twice_counts_once_for_an_address(rig, someone):
    owner, bob = rig.api(rig.key), someone()
    mailbox = owner.new_mailbox()
    rig.deliver([bob, mailbox.address()], letter(To=bob, Cc=mailbox.address()))

    assert len(Mailbox(owner, "*").messages(to=bob)) == 2
    for filters in ({}, {"q": "hello"}):
        assert [each["mailbox"] for each in Mailbox(owner, bob).messages(**filters)] == [rig.catch_all]
    assert [each["mailbox"] for each in Mailbox(owner, mailbox.address()).messages()] == [mailbox.id]


def test_a_mailboxs_address_is_its_subaddress_or_all_of_it(rig, api, mailbox):
    for name in ("first", "second"):
        mailbox.receive(letter(name), name)

    assert Mailbox(api, mailbox.address("first")).subjects() == ["first"]
    assert (
        ok(api.get(f"/api/messages?mailbox={mailbox.address('first')}"))["messages"][0]["subject"] == "first"
    )
    assert Mailbox(api, f"{mailbox.id}@mailrig.test").subjects() == ["second", "first"]
    assert refused(Mailbox(rig.new_org(), mailbox.address()).query(), 404)


@pytest.mark.parametrize("wrong", ["@example.com", "bob@", "Bob <bob@example.com>"])
def test_what_is_no_bare_address_is_refused(api, wrong):
    assert "not a bare address" in refused(Mailbox(api, wrong).query(), 400)


def test_the_instance_says_where_to_send_and_where_the_log_stands(rig, api, mailbox):
    mailbox.receive(letter("Before"))
    instance = ok(api.get("/api/instance"))
    for subject in ("First", "Second"):
        mailbox.receive(letter(subject))

    assert instance["smtp"] == {
        "host": "127.0.0.1",
        "port": rig.smtp_port,
        "starttls": False,
        "tlsPort": None,
    }
    assert mailbox.subjects(storedAfter=instance["sequence"]) == ["Second", "First"]
    assert not instance["catchesAnonymousMail"]
    assert ok(rig.api(rig.key).get("/api/instance"))["catchesAnonymousMail"]


def test_an_email_is_found_by_the_start_of_its_id(rig, api, mailbox):
    email_id = mailbox.receive(letter("Wanted"))["emailId"]
    mailbox.receive(letter("Other"))

    for prefix in (email_id[:8], email_id[:13].upper(), email_id):
        assert Mailbox(api, "*").subjects(idPrefix=prefix) == ["Wanted"]
        assert mailbox.subjects(idPrefix=prefix, q="hi") == ["Wanted"]
    assert Mailbox(rig.new_org(), "*").subjects(idPrefix=email_id[:8]) == []
    assert "4 or more" in refused(mailbox.query(idPrefix="abc"), 400)


def test_a_timeout_is_explained_by_the_orgs_own_mail(rig, api, mailbox):
    other, stranger = api.new_mailbox(), rig.new_org().new_mailbox()
    mailbox.receive(letter("VERIFY your address"))
    other.receive(letter("Astray \x1b[2J"))
    stranger.receive(letter("Secret"))

    found = explained(api, mailbox.id, subject="Verify", waited=5)

    assert "The subject 'VERIFY your address' differs only in case" in found["text"]
    assert [each["subject"] for each in found["arrived"]] == ["VERIFY your address"]
    assert [each["mailbox"] for each in found["elsewhere"]] == [other.id]
    assert other.address() in found["text"]
    assert f"SMTP host 127.0.0.1, port {rig.smtp_port}, and write to {mailbox.id}@" in found["text"]
    assert "\x1b" not in found["text"]
    assert "Secret" not in found["text"]


def test_the_explanation_names_a_mistyped_address_early_mail_and_a_disabled_mailbox(api, mailbox):
    deliver_as(mailbox, ["bob@exmaple.com"], letter("Welcome"))
    now = ok(api.get("/api/instance"))["sequence"]
    ok(api.post(f"{mailbox.path}/disable"))

    astray = explained(api, "bob@example.com")["text"]
    early = explained(api, mailbox.id, storedAfter=now)["text"]

    assert "Nothing has arrived.\nAt about that time, this came to other addresses:" in astray
    assert "to 'bob@exmaple.com'" in astray
    assert "log in with a mailbox's id" in astray
    assert "'Welcome' matches, but came too early" in early
    assert "The mailbox is disabled" in early
    assert explained(api, "*")["elsewhere"] == []
