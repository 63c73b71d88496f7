"""Sending a caught mail on."""

from tests.harness.api import ok, refused
from tests.harness.mail import letter


def test_a_released_mail_leaves_like_an_upload_and_stays_where_it_was(api, mailbox, relay, someone):
    caught = mailbox.receive(letter("Pass it on", "The body", To=someone(), Cc=(copied := someone())))

    sent = ok(api.post(f"/api/messages/{caught['emailId']}/release", json={"to": [to := someone()]}))

    assert b"The body" in relay.wait_for(to).message
    assert (api.settled(sent["emailId"])["status"], relay.to(copied)) == ("sent", [])
    assert (api.usage()["day"]["sent"], mailbox.subjects()) == (1, ["Pass it on"])


def test_a_release_needs_recipients(api, mailbox):
    path = f"/api/messages/{mailbox.receive(letter(To='a@example.com'))['emailId']}/release"

    for body in ({}, {"to": []}, {"to": "nobody"}):
        assert refused(api.post(path, json=body), 400).startswith("to")
