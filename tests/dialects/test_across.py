"""One core under four APIs."""

import smtplib

import pytest

from tests.harness.api import ok
from tests.harness.mail import letter


def over_smtp(api, sender, to, subject):
    order = ok(api.get(f"/mail/{ok(api.get('/mail'))[0]['id']}"))
    with api.server.smtp() as client:
        client.login(order["username"], order["password"])
        try:
            client.sendmail(sender, [to], letter(subject, From=sender, To=to))
        except smtplib.SMTPDataError as error:
            return False, error.smtp_error.decode()
    return True, ""


def over_http(path):
    def send(api, sender, to, subject):
        fields = {"from": sender, "to": to, "subject": subject, "text": "Hi", "body": "Hi"}
        raw = letter(subject, From=sender, To=to)
        if path.endswith("upload"):
            reply = api.upload(raw)
        else:
            reply = api.post(path, json=fields | {"raw_email": raw.decode()})
        return reply.status_code == 200, reply.text

    return send


PATHS = ("/api/send", "/api/send/upload", "/v1/email/send", "/mail/send", "/mail/advsend", "/mail/rawsend")
WAYS = {path: over_http(path) for path in PATHS} | {"SMTP": over_smtp}


@pytest.mark.parametrize("way", WAYS)
def test_mail_sent_any_way_is_one_record_that_every_dialect_reads(outbound, api, mailbox, way):
    sender, stranger = api.new_mailbox().address(), outbound.new_org()

    assert WAYS[way](api, sender, mailbox.address("tag"), way)[0]

    native = mailbox.wait()
    testmail = {"namespace": mailbox.id, "tag": "tag"}
    (email,) = ok(api.get("/api/json", params={"apikey": api.key, **testmail}))["emails"]
    mailforge = ok(api.get(f"/v1/email/{native['emailId']}"))
    (row,) = ok(api.get("/mail/log"))["emails"]
    assert {(each["from"], each["subject"]) for each in (native, email, mailforge, row)} == {(sender, way)}
    assert (mailforge["status"], row["delivered"]) == ("delivered", 1)
    assert {api.status(each["id"])["emailId"] for each in (mailforge, row)} == {native["emailId"]}

    assert stranger.get("/api/json", params={"apikey": stranger.key, **testmail}).status_code == 400
    for path in (f"/v1/email/{mailforge['id']}", f"/api/status/{row['id']}", f"/mail/{row['user'][2:]}"):
        assert stranger.get(path).status_code == 404
    assert ok(stranger.get("/mail/log", params={"mailid": row["id"]}))["total"] == 0
    assert stranger.get("/mail/log", params={"id": row["user"][2:]}).status_code == 400
    assert ok(stranger.get("/mail/stats"))["received"] == 0


@pytest.mark.parametrize("way", WAYS)
def test_no_way_of_sending_crosses_the_org_boundary_or_goes_round_the_quota(outbound, mailbox, someone, way):
    api, send = outbound.new_org("trial"), WAYS[way]
    sender = api.new_mailbox().address()

    assert not send(api, mailbox.address(), someone(), "as another org")[0]
    assert send(api, sender, mailbox.address(), "to another org")[0]
    assert api.settled(ok(api.get("/mail/log"))["emails"][0]["id"])["status"] == "failed"
    assert mailbox.messages() == []

    api.send_email([someone() for _ in range(49)])
    assert send(api, sender, someone(), "the last")[0]
    is_accepted, said = send(api, sender, someone(), "one too many")
    assert (is_accepted, "Over quota" in said, api.usage()["day"]["sent"]) == (False, True, 50)
