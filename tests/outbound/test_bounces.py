"""Bounces and complaints that come back over SMTP, and the suppressions they cause."""

import smtplib

import pytest

from mailrig_contracts import ids
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.reports import bounce, complaint


@pytest.fixture
def sent(api, relay, someone):
    """A send to one recipient, as the relay took it."""
    email_id = api.settled(api.send_email(to := someone())["emailId"])["emailId"]
    taken = relay.wait_for(to)
    taken.to, taken.email_id = to, email_id
    return taken


def test_a_hard_bounce_fails_the_send_and_suppresses_until_lifted(outbound, relay, api, hooks, sent, someone):
    outbound.deliver([sent.sender.upper()], bounce(sent.to), sender="")

    assert api.status(sent.email_id)["status"] == "failed"
    assert hooks.wait_for("email.bounced")[0].body["data"]["emailId"] == sent.email_id
    (listed,) = ok(api.get("/api/suppressions?type=bounce"))["suppressions"]
    assert (listed["email"], listed["type"]) == (sent.to, "bounce")

    send = {"to": (other := someone()), "bcc": sent.to.upper(), "subject": "Again"}
    assert "suppressed" in refused(api.post("/api/send", json=send), 403)
    turned_away = api.status(hooks.wait_for("email.suppressed")[0].body["data"]["emailId"])
    assert turned_away["status"] == "failed"
    assert Mailbox(api, turned_away["mailbox"]).messages() == []
    assert (api.usage()["day"]["sent"], relay.to(other)) == (1, [])

    assert refused(outbound.new_org().delete(f"/api/suppressions/{sent.to}"), 404)
    assert ok(api.delete(f"/api/suppressions/{sent.to.upper()}")) == {"email": sent.to, "deleted": True}
    assert refused(api.delete(f"/api/suppressions/{sent.to}"), 404)
    assert api.suppressed() == []
    assert ok(api.post("/api/send", json=send))


def test_a_suppression_is_the_orgs_own(outbound, sent):
    outbound.deliver([sent.sender], bounce(sent.to), sender="")

    stranger = outbound.new_org()

    assert stranger.settled(stranger.send_email(sent.to)["emailId"])["status"] == "sent"


def test_a_send_has_failed_only_once_every_recipient_has_bounced(outbound, relay, api, someone):
    email_id = api.settled(api.send_email(both := [someone(), someone()])["emailId"])["emailId"]
    statuses = []

    for each in both:
        outbound.deliver([relay.wait_for(each).sender], bounce(each), sender="")
        statuses.append(api.status(email_id)["status"])

    assert statuses == ["sent", "failed"]


def test_a_repeated_report_does_nothing(outbound, api, sent):
    outbound.deliver([sent.sender], bounce(sent.to), sender="")
    ok(api.delete(f"/api/suppressions/{sent.to}"))

    outbound.deliver([sent.sender], bounce(sent.to), sender="")

    assert (api.suppressed(), api.usage()["reputation"]["month"]["bounces"]) == ([], 1)


def test_a_forged_report_does_nothing(outbound, api, sent, someone):
    local, domain = sent.sender.split("@")
    forged = f"{local[:-1]}{'1' if local[-1] == '0' else '0'}@{domain}"

    outbound.deliver([forged], bounce(sent.to), sender="")
    outbound.deliver([sent.sender], bounce(someone()), sender="")
    outbound.deliver(["feedback@mailrig.test"], complaint(letter(To=sent.to)))

    assert (api.suppressed(), api.status(sent.email_id)["status"]) == ([], "sent")


@pytest.mark.parametrize(
    ("code", "action", "status"),
    [
        ("4.4.1", "delayed", "sent"),
        ("4.4.7", "failed", "failed"),
        ("5.2.2", "failed", "failed"),
        ("5.7.1", "failed", "failed"),
    ],
)
def test_delays_full_mailboxes_and_blocks_suppress_nobody(outbound, api, sent, code, action, status):
    outbound.deliver([sent.sender], bounce(sent.to, code, action), sender="")

    assert (api.suppressed(), api.status(sent.email_id)["status"]) == ([], status)
    assert api.usage()["day"]["sent"] == 1


def test_a_complaint_to_the_feedback_address_is_traced_by_the_token_in_the_original(
    outbound, api, hooks, sent
):
    assert b"CFBL-Address: feedback@mailrig.test" in sent.message

    outbound.deliver(
        ["feedback@mailrig.test"], complaint(sent.message.replace(sent.to.encode(), b"redacted"))
    )

    assert hooks.wait_for("email.complained")[0].body["data"]["status"] == "sent"
    assert (api.suppressed(), api.usage()["reputation"]["month"]["complaints"]) == ([sent.to], 1)


def test_other_mail_to_a_feedback_address_reaches_the_catch_all(outbound):
    outbound.deliver(["abuse@mailrig.test"], letter("A person writes"))

    assert outbound.caught().subjects(to="abuse@mailrig.test") == ["A person writes"]


def test_no_report_about_an_orgs_mail_reaches_the_catch_all(outbound, api, sent):
    original = letter(From=f"app+{ids.new_mailbox_id()}@mailrig.test", To=sent.to)
    before = outbound.caught().messages()

    outbound.deliver([sent.sender.replace("@", "0@"), f"prvs=1={sent.sender}"], bounce(sent.to), sender="")
    outbound.deliver(["feedback@mailrig.test"], complaint(original))
    with pytest.raises(smtplib.SMTPRecipientsRefused, match="leads back to mailrig"):
        outbound.deliver([sent.to], sent.message, sender=sent.sender)

    assert outbound.caught().messages() == before


def test_a_login_cannot_report_on_another_orgs_send(outbound, api, sent):
    stranger = outbound.new_org().new_mailbox()

    with outbound.smtp() as client:
        client.login(stranger.id, stranger.api.key)
        client.sendmail("", [sent.sender], bounce(sent.to))

    assert (api.status(sent.email_id)["status"], len(stranger.messages())) == ("sent", 1)
