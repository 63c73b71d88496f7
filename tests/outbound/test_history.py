from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.reports import bounce


def history(api, email_id):
    events = ok(api.get(f"/api/messages/{email_id}/events"))["events"]
    assert [each["occurredAt"] for each in events] == sorted(each["occurredAt"] for each in events)
    return events


def test_received_mail_says_how_it_came(outbound, api, mailbox):
    email_id = mailbox.receive(letter())["emailId"]

    (event,) = history(api, email_id)

    came = {
        "event": "email.received",
        "channel": "smtp",
        "ip": "127.0.0.1",
        "helo": "client.test",
        "tls": False,
    }
    assert event.items() >= came.items()
    assert refused(outbound.new_org().get(f"/api/messages/{email_id}/events"), 404)


def test_a_send_to_a_mailbox_was_queued_in_one_and_received_in_the_other(api, mailbox):
    sent = api.send_email(mailbox.address())
    mailbox.wait()

    events = [(each["event"], each["mailbox"]) for each in history(api, sent["emailId"])]

    assert events == [("email.queued", sent["mailbox"]), ("email.received", mailbox.id)]


def test_an_outside_send_shows_each_attempt_and_the_bounce_that_came_later(outbound, relay, api, someone):
    relay.at_rcpt[to := someone()] = ["450 4.2.0 Greylisted"]
    email_id = api.settled(api.send_email(to)["emailId"])["emailId"]
    outbound.deliver([relay.wait_for(to).sender], bounce(to), sender="")

    queued, deferred, sent, bounced = history(api, email_id)

    assert [each["event"][6:] for each in (queued, deferred, sent, bounced)] == [
        "queued",
        "deferred",
        "sent",
        "bounced",
    ]
    assert (
        deferred.items()
        >= {"recipient": to, "smtpCode": 450, "attempt": 1, "detail": "450 4.2.0 Greylisted"}.items()
    )
    assert (sent["smtpCode"], bounced["hard"]) == (250, True)
